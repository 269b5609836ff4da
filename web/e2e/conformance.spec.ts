import { readFileSync } from "node:fs";
import { expect, type Locator, type Page } from "@playwright/test";
import { callRows, expectAccessible } from "./checks";
import { test } from "./demo";

test.beforeEach(async ({ page, demo }) => {
  await page.goto(demo.link);
  await page.getByRole("link", { name: "Conformance" }).click();
});

const finding = (page: Page, text: string): Locator =>
  page.getByRole("table", { name: "Findings" }).getByRole("row").filter({ hasText: text });

test("a finding leads to the offending line of an example, and to its calls", async ({ page }) => {
  await expect(finding(page, "X-Pbx-Extension")).toContainText(/JUGO\s*Us\s*Forbidden header/);
  await expect(finding(page, "X-Switch-Node")).toContainText(/BURA\s*Them\s*Forbidden header/);
  await expectAccessible(page);

  await finding(page, "X-Switch-Node").getByRole("button", { name: "Example" }).click();
  await finding(page, "X-Switch-Node").getByRole("button", { name: "Show the line" }).click();
  await expect(page.locator("mark", { hasText: "X-Switch-Node:" }).first()).toBeInViewport();
  await expectAccessible(page);

  await page.getByRole("link", { name: "Back to conformance" }).click();
  await finding(page, "X-Switch-Node").getByRole("link").click();
  await expect(callRows(page).first()).toContainText("BURA");
  await page.getByRole("button", { name: "Remove the filter About: X-Switch-Node" }).click();
  await expect(page).not.toHaveURL(/subject=/);
  await page.getByRole("button", { name: "Clear filters" }).click();
  await expect(page).not.toHaveURL(/rule=|sent_by=|operator=/);
});

test("an operator's test report downloads as a PDF", async ({ page }) => {
  await page.getByRole("link", { name: "Interconnect test report" }).click();
  await expect(page.getByRole("heading", { name: "Choose an operator" })).toBeVisible();
  await page.getByLabel("Operator").selectOption("BURA");
  await expect(page.getByRole("table", { name: "Scenarios" })).toContainText(/\d passed/);
  await expectAccessible(page);

  const download = page.waitForEvent("download");
  await page.getByRole("link", { name: "Download the report (PDF)" }).click();
  expect(readFileSync(await (await download).path(), "latin1")).toMatch(/^%PDF-/);
});
