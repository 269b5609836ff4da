// What a clerk looks for, and does more than once, on the billing pages.
import { expect, type Locator, type Page } from "@playwright/test";

export const link = (within: Page | Locator, name: string): Locator => within.getByRole("link", { name, exact: true });
export const button = (page: Page, name: string): Locator => page.getByRole("button", { name, exact: true });
export const row = (within: Page | Locator, name: string | RegExp): Locator => within.getByRole("row", { name });
const receivable = (page: Page): Locator => page.getByRole("region", { name: /^Receivable/ });
export const amount = (page: Page, name: string): Locator => row(receivable(page), name).getByRole("cell").last();

export async function download(page: Page, name: string): Promise<string> {
  const started = page.waitForEvent("download");
  await link(page, name).click();
  return (await started).path();
}

export async function exportAs(page: Page, format: string, menu = "Export"): Promise<string> {
  await button(page, menu).click();
  return download(page, format);
}

export async function submitSignIn(page: Page, name: string, password: string): Promise<void> {
  await page.getByLabel("Name").fill(name);
  await page.getByLabel("Password").fill(password);
  await button(page, "Sign in").click();
}

export async function putIntoForce(page: Page, version: number): Promise<void> {
  await button(page, "Put into force…").click();
  await expect(page.getByRole("dialog")).toContainText("A version never changes");
  await button(page, "Put into force").click();
  await expect(page.getByText(`The deck is now version ${version}`)).toBeVisible();
}

export async function adjust(page: Page, way: string, amount: string, reason: string): Promise<void> {
  await button(page, "Add an adjustment").click();
  await page.getByLabel(way).check();
  await page.getByLabel("Amount without VAT (EUR)").fill(amount);
  await page.getByLabel("Reason").fill(reason);
  await button(page, "Add the adjustment").click();
}
