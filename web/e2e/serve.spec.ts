// A new installation, from its first admin to its first CSV. Each test builds on those before it.
import { randomUUID } from "node:crypto";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, type Locator, type Page } from "@playwright/test";
import { callRows, expectAccessible, exportCsv, fact, readCsv, test } from "./checks";
import { submitSignIn } from "./clerk";
import { run, type Server, start } from "./programs";

const PASSWORD = "a long enough password";
let folder: string;
let server: Server;

test.describe.configure({ mode: "serial" });

test.beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "trunkmeter-e2e-"));
  // Under root, PostgreSQL runs as another user, who has to reach its data.
  chmodSync(folder, 0o755);
  run("examples/sample", [folder]);
  server = await start(["serve", "--data", join(folder, "data"), "--config", join(folder, "site.toml")]);
});

test.afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true, force: true });
});

/** Asks for a page, which leads to the sign-in and back. */
async function visit(page: Page, path: string, name = "ana"): Promise<void> {
  await page.goto(server.origin + path);
  await submitSignIn(page, name, PASSWORD);
  await expect(page).toHaveURL(server.origin + path);
}

test("the printed link creates the first admin, who can sign out and in", async ({ page }) => {
  await page.goto(server.origin);
  await expect(page.getByText("There is no admin yet")).toBeVisible();

  await page.goto(server.link);
  await page.getByLabel("Name").fill("ana");
  await page.getByLabel("Password (at least").fill(PASSWORD);
  await page.getByLabel("Repeat the password").fill(PASSWORD);
  await expectAccessible(page);
  await page.getByRole("button", { name: "Create the admin" }).click();
  await expect(page.getByRole("heading", { name: "No calls yet" })).toBeVisible();
  await expect(page.getByText("simulated")).toHaveCount(0);
  const section = (name: string): Locator => page.getByRole("group", { name }).getByRole("link");
  await expect(section("Audit")).toHaveText(["Exports", "Seals and completeness", "Log"]);
  await expect(section("Admin")).toHaveText(["Site", "Import", "Users and tokens"]);
  await expectAccessible(page);

  await page.getByRole("button", { name: "Sign out" }).click();
  await submitSignIn(page, "ana", "not her password");
  await expect(page.getByRole("alert")).toHaveText("The name or the password is wrong.");
  await expect(page.getByRole("link", { name: "organisation" })).toHaveCount(0);
  await expectAccessible(page);
  await submitSignIn(page, "ana", PASSWORD);
  await expect(page.getByRole("heading", { name: "Overview" })).toBeVisible();
});

test("an imported capture's calls can be found, opened and exported", async ({ page }) => {
  await visit(page, "/import");
  await page.getByLabel("Drop a capture file").setInputFiles(join(folder, "calls.pcap"));
  await expect(page).toHaveURL(/\/calls\?import=/);
  await expect(page.getByText("Imported calls.pcap.")).toBeVisible();
  await expect(callRows(page)).toHaveCount(100);
  await expectAccessible(page);

  const calls = await exportCsv(page);
  const comparedFields = (rows: Record<string, string>[]): string[] =>
    rows.map((row) => [row.call_id, row.operator, row.sip_status, row.duration_ms].join()).sort();
  expect(comparedFields(calls)).toEqual(comparedFields(readCsv(join(folder, "truth.csv"))));

  const firstLink = callRows(page).first().getByRole("link");
  await page.getByRole("button", { name: "Older" }).click();
  await expect(firstLink).toHaveAttribute("href", `/calls/${calls.at(-101)?.id}`);
  await page.getByRole("button", { name: "Newer" }).click();
  await expect(firstLink).toHaveAttribute("href", `/calls/${calls.at(-1)?.id}`);

  const isUnique = (number: string): boolean =>
    calls.filter((call) => call.a_number.startsWith(number) || call.b_number.startsWith(number)).length === 1;
  const [call] = calls.filter(
    (call) => call.answered_at && call.b_number.startsWith("+385") && isUnique(call.b_number),
  );
  await page.getByLabel("Number or prefix").fill(call.b_number.replace(/^\+385(\d\d)(\d{3})/, "0$1 / $2-"));
  await page.keyboard.press("Enter");
  await expect(callRows(page)).toHaveCount(1);
  expect(await exportCsv(page)).toEqual([call]);

  await page.getByRole("link", { name: `${call.start_date} ${call.start_time}` }).click();
  await expect(fact(page, "Call-ID")).toHaveText(call.call_id);
  await expect(fact(page, "Whole seconds")).toHaveText(`${call.duration_s} (rounded up)`);
  await expectAccessible(page);
  await page.getByRole("link", { name: "Back to the calls" }).click();
  await page.getByRole("button", { name: "Remove the filter Import: calls.pcap" }).click();
  await expect(page).toHaveURL(/\/calls\?from=.*&number=/);
});

test("old calls are shown at once, and times are entered in the site's zone", async ({ page }) => {
  await visit(page, "/");
  const attempts = readCsv(join(folder, "truth.csv")).length;
  await expect(page.getByRole("link", { name: new RegExp(`^Attempts.* ${attempts} `) })).toBeVisible();

  await page.getByRole("button", { name: "Time range: All calls Europe/Zagreb" }).click();
  await page.getByLabel("From", { exact: true }).fill("2026-03-28T12:00");
  await page.getByLabel("Up to").fill("2026-03-29T12:00");
  await expectAccessible(page);
  await page.getByRole("button", { name: "Apply" }).click();
  await expect(page).toHaveURL(`${server.origin}/?from=2026-03-28T11:00:00Z&to=2026-03-29T10:00:00Z`);
  await page.getByRole("button", { name: "Show the range that has calls" }).click();
  await expect(page.getByRole("table", { name: "Figures by operator" })).toBeVisible();
});

test("a file that is no capture gives its error", async ({ page }) => {
  await visit(page, "/import");
  await page.getByLabel("Drop a capture file").setInputFiles(join(folder, "truth.csv"));
  await expect(page.getByRole("alert")).toHaveText(/The import failed.*truth\.csv.*pcap/);
  await expect(page.getByRole("row", { name: "truth.csv" })).toContainText("Failed");
  await expect(page.getByRole("row", { name: "calls.pcap" })).toContainText("Done");
  await expectAccessible(page);
});

test("a NOC user has no Import, and an ended session leads to the sign-in and back", async ({ page, context }) => {
  run("trunkmeter", ["user", "create", "--name", "nino", "--role", "noc", "--data", join(folder, "data")], PASSWORD);
  await visit(page, "/import", "nino");
  await expect(page.getByRole("heading", { name: "Your role cannot open this page" })).toBeVisible();
  await expect(page.getByRole("navigation").getByRole("link")).toHaveText([
    "Overview",
    /^Alerts/,
    "Live",
    "Quality",
    "Calls",
    "Links",
    "Conformance",
    "Exports",
    "API reference",
  ]);

  await context.clearCookies();
  await page.getByRole("link", { name: "Calls" }).click();
  await submitSignIn(page, "nino", PASSWORD);
  await expect(page.getByRole("heading", { name: "Calls", exact: true })).toBeVisible();
});

test("HTML from the wire stays text, in a record with only the core fields", async ({ page, request }) => {
  const html = `<img src=x onerror=alert(1)><b>${"9".repeat(200)}</b>`;
  const time = "2026-03-03T09:00:00.000Z";
  const record = {
    id: randomUUID(),
    call_id: "odd",
    direction: "unknown",
    setup_at: time,
    ended_at: time,
    duration_ms: 0,
  };
  const token = run("trunkmeter", ["token", "create", "--role", "admin", "--data", join(folder, "data")]);
  const stored = await request.post(`${server.origin}/api/v1/cdrs`, {
    headers: { Authorization: `Bearer ${token}` },
    data: JSON.stringify({ ...record, b_number: html }),
  });
  await expect(stored).toBeOK();

  await visit(page, "/calls?call_id=odd&range=1h");
  await page.getByRole("button", { name: "Search all time" }).click();
  await expect(callRows(page)).toContainText(html);
  await callRows(page).getByRole("link").click();
  await expect(fact(page, "B-number (called)")).toHaveText(html);
  await expect(page.getByRole("main").locator("img, b")).toHaveCount(0);
  await expectAccessible(page);

  await page.getByRole("link", { name: "Overview" }).click();
  await expect(page.getByRole("row", { name: "No operator" })).toBeVisible();
  await page.getByRole("link", { name: "Quality" }).click();
  await page.getByRole("link", { name: "No operator" }).click();
  await expect(page.getByRole("table", { name: "Causes" }).getByRole("link")).toHaveText(["1"]);
  await page.getByRole("table", { name: "Causes" }).getByRole("link").click();
  await expect(page).toHaveURL(/operator=none.*sip_status=none&q850_cause=none/);
  await expect(callRows(page)).toContainText(html);
});
