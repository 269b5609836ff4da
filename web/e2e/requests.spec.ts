// Nothing is booked twice, and no edit is lost: lost replies, two people on one agreement, and leaving a form.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, type Page } from "@playwright/test";
import { expectAccessible, test } from "./checks";
import { adjust, button, link, row } from "./clerk";
import { CALLS, deck, SITE } from "./sampleSite";
import { PASSWORD, TestServer } from "./testServer";

const SETTINGS = "/agreements/ALFA/incoming?tab=settings";
const server = new TestServer();
const { ask, visit } = server;
const get = async (path: string) => (await ask("GET", path)).json();
const logged = async (words: string): Promise<number> => (await get(`/log?text=${words}`)).rows.length;

test.describe.configure({ mode: "serial" });

test.beforeAll(async () => {
  await server.open((folder) => writeFileSync(join(folder, "site.toml"), SITE));
  await server.store(...CALLS);
  await server.agree("ALFA/incoming", { vat_percent: "25" });
});

test.afterAll(server.close);

/** The server does the next change, and its reply never reaches the page. */
async function cutNextReply(page: Page): Promise<void> {
  await page.evaluate(() => {
    const original = window.fetch;
    window.fetch = async (request) => {
      const response = await original(request);
      if ((request as Request).method === "GET") return response;
      window.fetch = original;
      throw new TypeError("Failed to fetch");
    };
  });
}

test("a retry after a lost reply books once, and the same entry typed again books again", async ({ page }) => {
  await visit(page, "/statements/ALFA/2026-03");
  await cutNextReply(page);
  await adjust(page, "Raise it", "3", "Ports");
  await expect(page.getByRole("alert")).toContainText("nothing is done twice");
  await button(page, "Add the adjustment").dblclick();
  await expect(page.getByRole("dialog")).toHaveCount(0);
  expect(await logged("added+adjustment")).toBe(1);
  await adjust(page, "Raise it", "3", "Ports");
  await expect(page.getByRole("dialog")).toHaveCount(0);
  expect(await logged("added+adjustment")).toBe(2);
});

test("a deck whose reply is lost becomes one version, to which the log leads", async ({ page }) => {
  await visit(page, "/agreements/ALFA/incoming/upload");
  await page.locator("input[type=file]").setInputFiles(deck("new.csv", "Prefix,Name,Rate", "385,Croatia,0.3"));
  await page.getByRole("button", { name: /^From .* next month$/ }).click();
  await button(page, "Put into force…").click();
  await cutNextReply(page);
  await button(page, "Put into force").click();
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText("does not answer");
  await button(page, "Put into force").dblclick();
  await expect(page.getByText("The deck is now version 2")).toBeVisible();
  expect((await get("/agreements/ALFA/incoming/tariffs")).rows).toHaveLength(2);

  await visit(page, "/log?text=alfa", "auditor");
  await expect(row(page, "Added an adjustment of 3.00 EUR to what Alfa Telekom owes us for March 2026")).toHaveCount(2);
  await expectAccessible(page);
  await link(page, "Version 1").click();
  await expect(page.getByRole("heading", { name: "Rows of version 1" })).toBeVisible();
});

test("a stale save says what changed, and both people's edits are kept", async ({ page }) => {
  await visit(page, SETTINGS);
  const theirs = page.getByRole("region", { name: "Their company" });
  await theirs.getByLabel("City").fill("Split");
  await page.getByLabel("Payment term").fill("10");
  const other = { currency: "EUR", vat_percent: "13", payment_days: 45, theirs: { name: "Alfa d.d." } };
  await ask("PUT", "/agreements/ALFA/incoming", other);
  await button(page, "Save the changes").click();
  await expect(page.getByRole("alert")).toContainText(/changed the VAT from 25% to 13%.*both changed: Payment term/);
  await expectAccessible(page);
  await button(page, "Keep my edits on top of theirs").click();
  await expect(page.getByLabel("VAT (%)")).toHaveValue("13");
  await page.keyboard.press("Enter");
  await expect(page.getByText("The agreement is saved.")).toBeVisible();
  const { settings } = await get("/agreements/ALFA/incoming");
  expect(settings).toMatchObject({ ...other, payment_days: 10, theirs: { name: "Alfa d.d.", city: "Split" } });
});

test("a new agreement that somebody else makes meanwhile keeps its form", async ({ page }) => {
  await visit(page, "/agreements/BETA/outgoing");
  await page.getByLabel("Payment term").fill("10");
  await ask("PUT", "/agreements/BETA/outgoing", { currency: "USD" });
  await button(page, "Make the agreement").click();
  await expect(page.getByRole("alert")).toContainText("made it, with the currency USD where you have EUR");
  await button(page, "Keep my edits on top of theirs").click();
  await button(page, "Save the changes").click();
  await expect(page.getByRole("heading", { name: "This agreement has no tariff yet" })).toBeVisible();
  expect((await get("/agreements/BETA/outgoing")).settings).toMatchObject({ currency: "USD", payment_days: 10 });
});

test("no way of leaving drops an edit without a question", async ({ page }) => {
  await visit(page, "/agreements/ALFA/incoming");
  await link(page, "Settings").click();
  const term = page.getByLabel("Payment term");
  await term.fill("20");
  for (const leave of [
    () => link(page, "Tariff").click(),
    () => link(page, "Calls").click(),
    () => page.evaluate(() => history.back()),
    () => button(page, "Sign out").click(),
  ]) {
    await leave();
    await expect(page.getByRole("dialog")).toContainText("Your edits are not saved");
    await button(page, "Keep editing").click();
    await expect(term).toHaveValue("20");
    await expect(page).toHaveURL(/tab=settings/);
  }
  const asked = page.waitForEvent("dialog");
  await page.evaluate(() => void setTimeout(() => location.reload()));
  expect((await asked).type()).toBe("beforeunload");
  await (await asked).dismiss();
  await expect(term).toHaveValue("20");

  await link(page, "Tariff").click();
  await expectAccessible(page);
  await button(page, "Leave without saving").click();
  await link(page, "Settings").click();
  await expect(term).toHaveValue("10");
});

test("a form and a dialog outlast the end of a sign-in", async ({ page, context }) => {
  const signInAgain = async (): Promise<void> => {
    const dialog = page.getByRole("dialog", { name: "Your sign-in has ended" });
    await expect(dialog).toBeVisible();
    for (let count = 0; count < 3; count++) await page.keyboard.press("Escape");
    await expectAccessible(page);
    await dialog.getByLabel("Password").fill(PASSWORD);
    await page.keyboard.press("Enter");
    await expect(dialog).toHaveCount(0);
  };
  await visit(page, SETTINGS);
  await page.getByLabel("Payment term").fill("21");
  await context.clearCookies();
  await page.keyboard.press("Enter");
  await signInAgain();
  await button(page, "Save the changes").click();
  await expect(page.getByText("The agreement is saved.")).toBeVisible();
  expect((await get("/agreements/ALFA/incoming")).settings.payment_days).toBe(21);

  await page.goto(`${server.origin}/statements/ALFA/2026-03`);
  await button(page, "Add an adjustment").click();
  await page.getByLabel("Raise it").check();
  await page.getByLabel("Amount without VAT (EUR)").fill("7");
  await page.getByLabel("Reason").fill("A long reason");
  await page.keyboard.press("Escape");
  await expect(page.getByRole("alert")).toContainText("Press Escape again");
  await context.clearCookies();
  await page.getByLabel("Amount without VAT (EUR)").press("Enter");
  await signInAgain();
  await button(page, "Add the adjustment").click();
  await expect(page.getByRole("dialog")).toHaveCount(0);
  expect(await logged("adjustment+7.00")).toBe(1);
});

test("masks and alert rules keep what somebody else has changed meanwhile", async ({ page }) => {
  await ask("POST", "/users", { name: "boss", role: "admin", password: PASSWORD });
  await visit(page, "/masks", "boss");
  await page.getByLabel("Digits hidden from Auditor").selectOption("2");
  await ask("PUT", "/masks", { noc: 3 });
  await button(page, "Save the masks").click();
  await expect(page.getByText("The masks are saved.")).toBeVisible();
  expect(await get("/masks")).toMatchObject({ noc: 3, auditor: 2 });

  await page.goto(`${server.origin}/alerts/rules`);
  const [{ id, settings }] = (await get("/alert-rules")).rows;
  await row(page, settings.name).first().getByRole("button", { name: "Edit" }).click();
  await ask("PUT", `/alert-rules/${id}`, { ...settings, name: "Renamed" });
  await button(page, "Save the rule").click();
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText("It is now: Renamed;");
  await button(page, "Save the rule").click();
  await expect(page.getByRole("dialog")).toHaveCount(0);
});
