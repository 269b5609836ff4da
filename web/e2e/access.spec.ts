// These tests cover sign-in and what each role may see. Each test builds on those before it.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, type Page } from "@playwright/test";
import { call, SITE } from "./sampleSite";
import { callRows, expectAccessible, test } from "./checks";
import { button, link, row, submitSignIn } from "./clerk";
import { TestServer, PASSWORD } from "./testServer";
import { CLIENT, freePort, startProvider } from "./provider";

const KNOWN = "clerk@example.net";
const NO_ACCESS = /^Your account has no access here/;
const server = new TestServer();
const { ask, visit } = server;
let provider: Awaited<ReturnType<typeof startProvider>>;

test.describe.configure({ mode: "serial" });

test.beforeAll(async () => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  provider = await startProvider(url);
  await server.open((folder) => {
    writeFileSync(join(folder, "site.toml"), SITE);
    writeFileSync(join(folder, "secret"), CLIENT.secret);
    const client = ["--oidc-client-id", CLIENT.id, "--oidc-secret-file", join(folder, "secret")];
    return ["--oidc-issuer", provider.issuer, ...client, "--public-url", url];
  }, port);
  await ask("POST", "/users", { name: "admin", role: "admin", password: PASSWORD });
});

test.afterAll(async () => {
  provider?.stop();
  await server.close();
});

async function act(page: Page, name: string, action: string): Promise<void> {
  await row(page, new RegExp(`^${name}`))
    .getByRole("button", { name: action })
    .click();
}

async function typeNewPassword(page: Page, password: string, repeated = password): Promise<void> {
  await page.getByLabel("(at least 10 characters)").fill(password);
  await page.getByLabel("Repeat the").fill(repeated);
}

async function goToProvider(page: Page): Promise<void> {
  await page.context().clearCookies();
  await page.goto(`${server.origin}/sign-in`);
  await link(page, "Sign in with your organisation's account").click();
}

async function signInThere(page: Page, account: string): Promise<void> {
  await page.getByLabel("Account").fill(account);
  await button(page, "Continue").click();
}

async function expectRefusal(page: Page, words: RegExp): Promise<void> {
  await expect(page.getByRole("alert")).toHaveText(words);
  expect((await page.request.get(`${server.origin}/api/v1/session`)).status()).toBe(401);
}

test("an admin adds and changes a user, who then changes the password", async ({ page }) => {
  await visit(page, "/users", "admin");
  await button(page, "Add a user").click();
  await page.getByLabel("Name", { exact: true }).fill("night-shift");
  await typeNewPassword(page, "the first password", "another password");
  await button(page, "Add the user").click();
  await expect(page.getByRole("alert")).toContainText("The two passwords differ");
  await expectAccessible(page);
  await typeNewPassword(page, "the first password");
  await button(page, "Add the user").click();
  await expect(row(page, "night-shift")).toContainText("NOCActivePasswordNever");

  await act(page, "night-shift", "Change the role");
  await page.getByRole("radio", { name: "Auditor" }).check();
  await button(page, "Change the role").click();
  await act(page, "night-shift", "Set a password");
  await typeNewPassword(page, "the second password");
  await button(page, "Set the password").click();
  for (const [verb, state] of Object.entries({ Disable: "Disabled", Enable: "Active" })) {
    await act(page, "night-shift", verb);
    await button(page, `${verb} the user`).click();
    await expect(row(page, "night-shift")).toContainText(`Auditor${state}`);
  }
  await act(page, "admin", "Disable");
  await button(page, "Disable the user").click();
  await expect(page.getByRole("alert")).toContainText("admin");
  await button(page, "Cancel").click();
  await expectAccessible(page);

  await button(page, "Sign out").click();
  await submitSignIn(page, "night-shift", "the second password");
  await button(page, "Change your password").click();
  await page.getByLabel("Present password").fill("the first password");
  await typeNewPassword(page, PASSWORD);
  await button(page, "Change the password").click();
  await expect(page.getByRole("alert")).toContainText("The present password is wrong");
  await page.getByLabel("Present password").fill("the second password");
  await button(page, "Change the password").click();
  await expect(page.getByText("Your password is changed.")).toBeVisible();

  await visit(page, "/users", "night-shift");
  await expect(row(page, "night-shift")).toContainText(/\d{4}-\d\d-\d\d \d\d:\d\d/);
  const main = page.getByRole("main");
  for (const [tab, words] of Object.entries({
    Users: "night-shift",
    Tokens: "Works",
    Masks: "Hidden digits",
    Retention: "Roll-ups",
  })) {
    await link(main, tab).click();
    await expect(main).toContainText(words);
    await expect(main.locator("button, input:enabled, select:enabled")).toHaveCount(0);
  }
});

test("a token's secret is shown once, and works until it is revoked", async ({ page, request }) => {
  await visit(page, "/tokens", "admin");
  await button(page, "Make a token").click();
  await page.getByLabel("Name", { exact: true }).fill("reports");
  await page.getByRole("radio", { name: "Billing" }).check();
  await page.getByLabel("Expires after").fill("30");
  await button(page, "Make the token").click();
  const secret = await page.getByRole("status").locator("code").innerText();
  await expect(row(page, "reports")).toContainText(/BillingWorks[\d :-]{32}Never/);
  await expectAccessible(page);
  const status = async (): Promise<number> =>
    (await request.get(`${server.origin}/api/v1/session`, { headers: { Authorization: `Bearer ${secret}` } })).status();
  expect(await status()).toBe(200);

  await page.reload();
  await expect(row(page, "reports")).toContainText(/Works[\d :-]{48}/);
  await expect(page.getByText(secret)).toHaveCount(0);
  await act(page, "reports", "Revoke");
  await expect(page.getByRole("dialog")).toContainText("cannot be undone");
  await button(page, "Revoke the token").click();
  await expect(row(page, "reports")).toContainText("Revoked");
  expect(await status()).toBe(401);
});

test("a masked role is told so, and is offered no stored file", async ({ page }) => {
  await server.store(call("2026-03-10T09:00:00Z", "+38514800123", 60));
  await server.agree("ALFA/incoming");
  const files = page.locator("a[href^='/api/v1/files/']");
  await visit(page, "/masks", "admin");
  await page.getByLabel("Digits hidden from Billing").selectOption("The last 3");
  await expect(row(page, "Billing")).toContainText("+38514800XXX");
  await button(page, "Save the masks").click();
  await expect(page.getByText("The masks are saved.")).toBeVisible();
  await expectAccessible(page);
  await page.goto(`${server.origin}/agreements/ALFA/incoming`);
  await expect(files).toHaveCount(1);

  await visit(page, "/agreements/ALFA/incoming");
  await expect(page.getByTitle("your role cannot download it")).toHaveCount(1);
  await expect(files).toHaveCount(0);
  await link(page.getByRole("banner"), "Calls").click();
  await expect(callRows(page)).toContainText("+38514800XXX");
  await expect(page.getByText("Your role sees numbers with the last 3 digits hidden")).toBeVisible();
});

test("the provider lets in a user whom an admin has added, with that role", async ({ page }) => {
  await visit(page, "/users", "admin");
  await button(page, "Add a user").click();
  await page.getByLabel("Name", { exact: true }).fill(KNOWN);
  await page.getByRole("radio", { name: "Billing" }).check();
  await page.getByLabel("Signs in with the organisation's account").check();
  await button(page, "Add the user").click();
  await expect(row(page, KNOWN)).toContainText("Organisation's account");

  await goToProvider(page);
  await signInThere(page, KNOWN);
  await expect(page.getByRole("banner")).toContainText(`${KNOWN}Billing`);
  await expect(page.getByRole("group", { name: "Audit" }).getByRole("link")).toHaveText([
    "Exports",
    "Seals and completeness",
  ]);
});

test("the provider's unknown, unverified and disabled users are refused", async ({ page }) => {
  await ask("POST", "/users", { name: "unverified@example.net", role: "admin" });
  const { id } = await (await ask("POST", "/users", { name: "disabled@example.net", role: "noc" })).json();
  await ask("PUT", `/users/${id}`, { disabled: true });
  for (const name of ["unknown", "unverified", "disabled"]) {
    await goToProvider(page);
    await signInThere(page, `${name}@example.net`);
    await expectRefusal(page, NO_ACCESS);
  }
  await expectAccessible(page);
});

test("a return with a wrong state, with a wrong code or without one is refused", async ({ page }) => {
  const started = page.waitForRequest(`${provider.issuer}/auth?*`);
  await goToProvider(page);
  const address = new URL((await started).url());
  const state = address.searchParams.get("state");
  await button(page, "Cancel").click();
  await expectRefusal(page, /was cancelled/);

  await page.goto(`${server.origin}/api/v1/session/provider/callback?code=wrong&state=${state}`);
  await expectRefusal(page, /its answer was not accepted/);

  // The code that comes back is a good one, so only the state is wrong.
  address.searchParams.set("state", "wrong");
  await page.goto(address.href);
  await signInThere(page, KNOWN);
  await expectRefusal(page, /took too long, or was begun in another browser/);
});

test("many wrong passwords pause the sign-in", async ({ page }) => {
  await page.goto(`${server.origin}/sign-in`);
  await expect(async () => {
    await submitSignIn(page, "noc", "a wrong password");
    await expect(page.getByLabel("Password")).toHaveValue("");
    expect(await page.getByRole("alert").innerText()).toMatch(/^Signing in is paused.*try again in \d+ s/);
  }).toPass({ intervals: [0], timeout: 20_000 });
});
