import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { call, SITE } from "./sampleSite";
import { callRows, expectAccessible, test } from "./checks";
import { button, link, row } from "./clerk";
import { TestServer } from "./testServer";
import { run } from "./programs";

const server = new TestServer();
const { ask, store, visit } = server;
const archive = (...args: string[]): string =>
  run("trunkmeter", ["archive", ...args, "--data", join(server.folder, "data")]);

test.beforeAll(async () => {
  await server.open((folder) => writeFileSync(join(folder, "site.toml"), SITE));
  await store(call("2026-03-10T09:00:00Z", "+38514800001", 100), call("2026-04-02T09:00:00Z", "+38514800009", 60));
  const company = { name: "Somebody", country: "HR" };
  await server.agree("ALFA/incoming", { ours: company, theirs: company });
  await expect.poll(async () => (await (await ask("GET", "/rating")).json()).reratings).toEqual([]);
  const { fingerprint } = await (await ask("GET", "/statements/ALFA/2026-03")).json();
  await ask("POST", "/statements/ALFA/2026-03/close", { fingerprint });
});

test.afterAll(server.close);

test("every page that reaches into an archived month says so, until it is restored", async ({ page }) => {
  const spring = "from=2026-03-01&to=2026-05-01";
  await visit(page, "/seals");
  await link(page, "Archive").click();
  await expect(page.getByRole("heading", { name: "No month is archived" })).toBeVisible();
  archive("--to", join(server.folder, "archive-storage"), "--drop");
  await page.reload();
  await expect(row(page, "March 2026")).toContainText(/Nothing.*archive-storage/);
  await expectAccessible(page);

  for (const path of [`/calls?${spring}`, `/exports?${spring}`, "/seals/ALFA/2026-03"]) {
    await page.goto(server.origin + path);
    await expect(page.getByText("The records of 10 March 2026 (UTC) are archived.")).toBeVisible();
    await expect(page.getByRole("button", { name: /^Export/ })).toBeDisabled();
  }
  await button(page, "Verify").click();
  await expect(row(page, "2026-03-10")).toContainText("Archived");
  await page.goto(`${server.origin}/completeness?${spring}`);
  await expect(page.getByText("Only in the archive")).toBeVisible();

  archive("restore", "2026-03");
  await page.goto(`${server.origin}/calls?${spring}`);
  await expect(callRows(page)).toHaveCount(2);
  await expect(button(page, "Export")).toBeEnabled();
});
