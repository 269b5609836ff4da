import { readFileSync } from "node:fs";
import { expect, type Locator, type Page } from "@playwright/test";
import { callRows, expectAccessible, exportCsv } from "./checks";
import { button, download, link } from "./clerk";
import { signIn, test } from "./demo";

const rows = (page: Page, table: string): Locator =>
  page.getByRole("table", { name: table, exact: true }).locator("tbody tr");

/** Hours of a day in the past, in the demo's zone. */
function hours(daysAgo: number, from: string, to: string): string {
  const today = new Date().toLocaleDateString("en-CA", { timeZone: "Europe/Zagreb" });
  const day = new Date(Date.parse(today) - daysAgo * 86_400_000).toISOString().slice(0, 10);
  return `from=${day}T${from}&to=${day}T${to}`;
}

/** Follows a link that starts with a count, and comes back. */
async function expectToOpenItsCount(page: Page, figure: Locator): Promise<void> {
  await expect(page.locator("[aria-busy=true], .loading")).toHaveCount(0);
  const count = parseInt((await figure.innerText()).replaceAll(",", ""));
  await figure.click();
  expect(await exportCsv(page)).toHaveLength(count);
  await page.goBack();
}

test("the outage is found by its operator and its cause", async ({ page, demo }) => {
  await signIn(page, demo, `/quality?${hours(4, "09:00", "13:00")}`);
  await link(page, "Blocking").click();
  await expect(rows(page, "Groups").first()).toContainText("BURA");
  await expectAccessible(page);

  await link(page, "BURA").click();
  await expect(rows(page, "Causes").first()).toContainText(/503, cause 34/);
  await expectToOpenItsCount(page, rows(page, "Causes").first().getByRole("link"));
  await expectToOpenItsCount(page, rows(page, "Figures").filter({ hasText: "Failed calls" }).getByRole("link").nth(1));

  await button(page, "Trunk").click();
  await rows(page, "Groups").filter({ hasText: "BURA-ZG" }).getByRole("link").nth(1).click();
  await expect(callRows(page).first()).toContainText("BURA");
  await button(page, "Remove the filter Trunk: BURA-ZG").click();
  await expect(page).not.toHaveURL(/trunk=/);
});

test("the bad evening is found by its MOS", async ({ page, demo }) => {
  await signIn(page, demo, `/quality?${hours(2, "18:00", "23:00")}&figure=mos`);
  await expect(rows(page, "Groups").first()).toContainText("JUGO");
  await expectToOpenItsCount(page, rows(page, "MOS of narrowband calls").getByRole("link").nth(2));
  await expectToOpenItsCount(page, rows(page, "Figures").filter({ hasText: "Jitter" }).getByRole("link").last());
});

test("a month's report is judged by the targets, and downloads", async ({ page, demo }) => {
  await signIn(page, demo, `/quality/report?operator=BURA&month=${hours(4, "", "").slice(5, 12)}`);
  await button(page, "Edit the targets").click();
  await expect(page.getByLabel("Blocking, at most (%)")).toHaveValue("1.5");
  await page.getByLabel("ASR, at least (%)").fill("99.5");
  await page.getByLabel("Jitter, at most (ms)").fill("500");
  await button(page, "Save the targets").click();
  const figure = (name: string): Locator => rows(page, "Figures of the month").filter({ hasText: name });
  await expect(figure("ASR")).toContainText(/At least 99.50%.*Missed/);
  await expect(figure("Jitter")).toContainText(/At most 500 ms.*Met/);
  await expectAccessible(page);

  expect(readFileSync(await download(page, "Download PDF"), "latin1")).toMatch(/^%PDF-/);
  expect(readFileSync(await download(page, "Download CSV"), "utf8")).toMatch(/asr.*0\.995/);
});
