import { expect } from "@playwright/test";
import { callRows, expectAccessible } from "./checks";
import { test } from "./demo";

test("the link that was down comes first, and leads to the calls that failed", async ({ page, demo }) => {
  await page.goto(demo.link);
  await page.getByRole("link", { name: "Links", exact: true }).click();
  await page.goto(new URL("/links?range=7d", page.url()).href);
  const first = page.locator("section.card").first();
  await expect(first).toContainText(/Bura Mobile.*ZAGREB – BURA-ZG was down .*09:40.*12:10/);
  await expectAccessible(page);

  await first.getByRole("link", { name: "Calls that failed then" }).click();
  await expect(callRows(page).first()).toContainText("BURA");
});

test("the live view shows the probe and its calls in progress", async ({ page, demo }) => {
  await page.goto(demo.link);
  await page.getByRole("link", { name: "Live" }).click();
  await expect(page.getByRole("table", { name: "Probes" })).toContainText(/simulator\s*Reporting/);
  await expect(page.getByRole("table", { name: "Calls in progress" })).toContainText(/ZAGREB|SPLIT/);
  await expectAccessible(page);
});
