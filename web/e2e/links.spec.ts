import { expect } from "@playwright/test";
import { callRows, expectAccessible, test } from "./checks";
import { type Server, start } from "./programs";

let server: Server;

test.beforeAll(async () => {
  server = await start(["demo"]);
});

test.afterAll(() => server?.stop());

test("the link that was down comes first, and leads to the calls that failed", async ({ page }) => {
  await page.goto(server.link);
  await page.getByRole("link", { name: "Links" }).click();
  await page.goto(new URL("/links?range=7d", page.url()).href);
  const first = page.locator("section.card").first();
  await expect(first).toContainText(/Bura Mobile.*ZAGREB – BURA-ZG was down .*09:40.*12:10/);
  await expectAccessible(page);

  await first.getByRole("link", { name: "Calls that failed then" }).click();
  await expect(callRows(page).first()).toContainText("BURA");
});

test("the live view shows the probe and its calls in progress", async ({ page }) => {
  await page.goto(server.link);
  await page.getByRole("link", { name: "Live" }).click();
  await expect(page.getByRole("table", { name: "Probes" })).toContainText(/simulator\s*Reporting/);
  await expect(page.getByRole("table", { name: "Calls in progress" })).toContainText(/ZAGREB|SPLIT/);
  await expectAccessible(page);
});
