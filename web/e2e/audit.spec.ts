// A closed month from its export to its expiry. Each test builds on those before it.
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, type Locator, type Page } from "@playwright/test";
import { call, SITE } from "./sampleSite";
import { callRows, expectAccessible, fact, readCsv, test } from "./checks";
import { button, download, exportAs, link, row } from "./clerk";
import { TestServer, PASSWORD } from "./testServer";
import { run } from "./programs";

const MARCH = "from=2026-03-01&to=2026-04-01";
const APRIL = call("2026-04-02T09:00:00Z", "+38514800009", 60);
const CALLS = [
  call("2026-03-10T09:00:00Z", "+38514800001", 100),
  call("2026-03-11T09:00:00Z", "+38514800002", 50),
  call("2026-03-11T10:00:00Z", "+38514800003", 0, { answered_at: undefined, sip_status: 486 }),
  call("2026-03-20T09:00:00Z", "+38514800004", 30, { operator: "BETA" }),
  call("2026-03-21T09:00:00Z", "+38514800005", 30, { operator: undefined, flags: ["unknown_peer"] }),
  APRIL,
];
const server = new TestServer();
const { ask, store, visit } = server;

test.describe.configure({ mode: "serial" });

test.beforeAll(async () => {
  await server.open((folder) => writeFileSync(join(folder, "site.toml"), SITE));
  await ask("POST", "/users", { name: "admin", role: "admin", password: PASSWORD });
  await store(...CALLS);
  const company = (name: string): object => ({ name, country: "HR" });
  await server.agree("ALFA/incoming", { ours: company("Home"), theirs: company("Alfa Telekom"), vat_percent: "25" });
  await expect.poll(async () => (await (await ask("GET", `/completeness?${MARCH}`)).json()).total.billed).toBe(2);
  const { fingerprint } = await (await ask("GET", "/statements/ALFA/2026-03")).json();
  await ask("POST", "/statements/ALFA/2026-03/close", { fingerprint });
  await expect.poll(async () => (await (await ask("GET", "/seals")).json()).rows[0]?.hash).toBeTruthy();
});

test.afterAll(server.close);

const table = (page: Page, name: string): Locator => page.getByRole("table", { name, exact: true });

/** Saves the manifest of a listed export, and runs the command that the page gives for it. */
async function verifyExport(page: Page, name: string, path: string): Promise<void> {
  await button(page, `Details of ${name}`).click();
  await expect(fact(page, "SHA-256")).toHaveText(createHash("sha256").update(readFileSync(path)).digest("hex"));
  const started = page.waitForEvent("download");
  await button(page, "Save the manifest").click();
  const manifest = await started;
  const files = { [name]: path, [manifest.suggestedFilename()]: await manifest.path() };
  const [program, ...args] = (await page.locator("pre").innerText()).split(" ");
  expect(args).toEqual(["verify", "--export", name, "--manifest", `${name}.manifest.json`]);
  run(
    program,
    args.map((word) => files[word] ?? word),
  );
}

test("a period is exported in each format, and its manifest verifies the file", async ({ page }) => {
  await visit(page, `/exports?${MARCH}`);
  await expect(page.getByRole("heading", { name: "No exports yet" })).toBeVisible();
  await page.getByLabel("Operator").selectOption("ALFA");
  const csv = await exportAs(page, "CSV");
  expect(readCsv(csv)).toHaveLength(3);
  await expect(row(page, "calls_2026-03-01_2026-03-31.csv")).toContainText(
    /billing.*2026-03-01 00:00 to 2026-04-01 00:00 · operator ALFA3150Receivable 1\.50 EUR/,
  );
  await verifyExport(page, "calls_2026-03-01_2026-03-31.csv", csv);

  const starts = {
    "Excel workbook": /^PK/,
    "CSV for Croatian or French Excel": /^[^,]+;/,
    "JSON Lines": /^\{/,
    Parquet: /^PAR1/,
  };
  for (const [format, start] of Object.entries(starts))
    expect(readFileSync(await exportAs(page, format), "latin1")).toMatch(start);
  await expect(page.getByRole("button", { name: /^Details/ })).toHaveCount(5);
  await button(page, "Export").click();
  await expectAccessible(page);

  await visit(page, "/exports", "noc");
  await expect(page.getByRole("heading", { name: "No exports yet" })).toBeVisible();
  await expect(page.getByRole("group", { name: "Audit" }).getByRole("link")).toHaveText(["Exports"]);
});

test("the completeness report adds up, and its figures open their calls", async ({ page }) => {
  await visit(page, `/completeness?${MARCH}`, "auditor");
  await expect(page.getByText("5 records in = 2 billed + 1 unanswered + 1 unrated + 1 unknown peer.")).toBeVisible();
  await expect(table(page, "Records")).not.toContainText(/Waiting|Expired|Unexplained/);
  await expectAccessible(page);
  expect(readCsv(await download(page, "CSV")).at(-1)).toMatchObject({ row: "total", records_in: "5", billed: "2" });
  for (const [operator, count] of [
    ["ALFA", 3],
    ["ALFA", 2],
    ["BETA", 1],
    ["No operator", 1],
  ] as const) {
    await link(row(page, operator), String(count)).last().click();
    await expect(callRows(page)).toHaveCount(count);
    await page.goBack();
  }
});

test("a closed month's seal is verified despite a late call, and exported", async ({ page }) => {
  await store(call("2026-03-12T09:00:00Z", "+38514800006", 10));
  await visit(page, "/statements/ALFA/2026-03", "auditor");
  await link(page, "See the seal").click();
  await button(page, "Verify").click();
  await expect(page.getByText("Nothing has changed since the month was closed.")).toBeVisible();
  await expect(page.getByText("1 late call came or changed after the closing.")).toBeVisible();
  await expect(row(page, "2026-03-11")).toContainText("22Intact");
  await expectAccessible(page);
  const hash = await fact(page, "Hash").innerText();
  const sealed = await exportAs(page, "CSV", "Export the sealed month");
  expect(readCsv(sealed)).toHaveLength(3);
  await link(page, "Exports").click();
  await verifyExport(page, "sealed_ALFA_2026-03.csv", sealed);

  await link(page, "Seals and completeness").click();
  await button(page, "Verify all").click();
  await expect(page.getByText("Every seal is intact: 1 closed month verified.")).toBeVisible();
  await expect(page.getByRole("region", { name: "The last seal's hash" })).toContainText(hash);
});

// These faults need direct access to the database, so the test alters the server's responses instead.
test("a changed day, a vanished month and an altered log are told as faults", async ({ page }) => {
  const alter = (path: string, fields: object): Promise<unknown> =>
    page.route(`**/api/v1${path}`, async (route) =>
      route.fulfill({ json: { ...(await (await route.fetch()).json()), ...fields } }),
    );
  await alter("/seals", { vanished: ["BETA/2026-02"] });
  await alter("/seals/*/*/verification", { state: "changed", problems: ["2026-03-10 (UTC) has changed."] });
  await alter("/log/verification", { broken_at: 3, entries: 2 });
  await visit(page, "/seals", "auditor");
  await button(page, "Verify").click();
  await expect(page.getByRole("alert")).toHaveText([
    /vanished.*BETA\/2026-02/,
    "1 of 1 closed month has changed.",
    /not as it was closed.*2026-03-10/,
  ]);
  await expectAccessible(page);
  await link(page, "Log").click();
  await button(page, "Verify the log").click();
  await expect(page.getByRole("alert")).toContainText("Event 3 is changed or missing");
  await page.unrouteAll({ behavior: "ignoreErrors" });
});

test("the log is filtered, paged and verified, and shows what a change changed", async ({ page }) => {
  for (const noc of [1, 2]) await ask("PUT", "/masks", { noc });
  for (let digits = 0; digits < 100; digits++) await ask("GET", `/cdrs?number=385${digits}`);
  await visit(page, "/log", "auditor");
  await button(page, "Older").click();
  await expect(row(page, "Closed March 2026 with Alfa Telekom")).toContainText("Done");

  await page.getByLabel("Kind").selectOption("Changes");
  await page.getByLabel("What").fill("masks");
  await page.keyboard.press("Enter");
  await expect(page).toHaveURL(/\/log\?kind=change&text=masks$/);
  await expect(table(page, "Log").locator("tbody tr")).toHaveCount(2);
  await page
    .getByRole("button", { name: /^Details/ })
    .first()
    .click();
  await expect(table(page, "Before and after").locator("tbody tr").first()).toHaveText("noc Changed12");
  await expect(page.locator("mark")).toHaveText(["1", "2"]);
  await button(page, "Verify the log").click();
  await expect(page.getByText("The log is intact.")).toBeVisible();
  await expectAccessible(page);

  await page.getByLabel("Who").fill("nobody");
  await page.keyboard.press("Enter");
  await expect(page.getByRole("heading", { name: "No event fits" })).toBeVisible();
});

test("a retention is previewed, and what it takes is told as expired and not as changed", async ({ page }) => {
  await visit(page, "/retention", "admin");
  await page.getByLabel("Roll-ups (days)").fill("30");
  await button(page, "Preview the change…").click();
  await expect(page.getByRole("alert")).toHaveText("Keep the roll-ups at least as long as the records.");
  await page.getByLabel("Roll-ups (days)").fill("");
  await page.getByLabel("Records (days)").fill("30");
  await button(page, "Preview the change…").click();
  await expect(table(page, "Deleted within minutes")).toContainText(/Records2026-03-10/);
  await expect(table(page, "Old enough, but held")).toContainText("2026-04-02");
  await expect(page.getByRole("dialog")).toContainText("cannot be undone");
  await expectAccessible(page);
  await button(page, "Set it and delete").click();
  await expect(page.getByText("The retention is saved.")).toBeVisible();
  await expect
    .poll(async () => (await (await ask("GET", `/completeness?${MARCH}`)).json()).total.expired)
    .toBeGreaterThanOrEqual(3);
  await page.reload();
  await expect(table(page, "Expired")).toContainText(/Records2026-03-10/);

  for (const path of ["/calls", "/completeness"]) {
    await page.goto(`${server.origin}${path}?${MARCH}`);
    await expect(page.getByText(/The records of 10.* March 2026 \(UTC\) are past their retention/)).toBeVisible();
  }
  await expect(page.getByText(/^Every record is accounted for/)).toBeVisible();
  await page.goto(`${server.origin}/seals/ALFA/2026-03`);
  await button(page, "Verify").click();
  await expect(row(page, "2026-03-10")).toContainText("Expired");
  await expect(page.getByText("Nothing has changed since the month was closed.")).toBeVisible();

  await page.route("**/messages", async (route) =>
    route.fulfill({ json: { ...(await (await route.fetch()).json()), expired: true } }),
  );
  await page.goto(`${server.origin}/calls/${APRIL.id}`);
  await expect(page.getByText("The SIP messages of this call are past their retention")).toBeVisible();
});
