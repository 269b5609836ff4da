// What every page must pass.
import { readFileSync } from "node:fs";
import AxeBuilder from "@axe-core/playwright";
import { test as base, expect, type Locator, type Page } from "@playwright/test";
import { exportAs } from "./clerk";

/** A test that also fails on any script error or breach of the content security policy. */
export const test = base.extend({
  page: async ({ page }, use) => {
    const errors: string[] = [];
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("console", (message) => {
      // The browser logs each refusal by the API, such as the 401 before signing in, or a failed channel's 502.
      const isRefusal = /status of (4\d\d|502)/.test(message.text()) && message.location().url.includes("/api/v1/");
      if (message.type() === "error" && !isRefusal) errors.push(message.text());
    });
    await use(page);
    expect(errors).toEqual([]);
  },
});

/** No axe violations in either theme, and nothing wider than the window. */
export async function expectAccessible(page: Page): Promise<void> {
  await expect(page.locator("[aria-busy=true], .loading")).toHaveCount(0);
  for (const colorScheme of ["dark", "light"] as const) {
    await page.emulateMedia({ colorScheme });
    await expect(page.locator("html")).toHaveAttribute("data-theme", colorScheme);
    // The rows of a long table are all alike, as are the API's schemas, and checking each is slow.
    const axe = new AxeBuilder({ page })
      .setLegacyMode()
      .exclude("tbody tr:nth-child(n + 16), .schema:nth-of-type(n + 16)");
    const { violations } = await axe.options({ resultTypes: ["violations"] }).analyze();
    expect(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${colorScheme} ${id}: ${html}`))).toEqual([]);
  }
  expect(await page.evaluate(() => document.documentElement.scrollWidth - window.innerWidth)).toBeLessThanOrEqual(0);
}

export const callRows = (page: Page): Locator => page.getByRole("table", { name: "Calls" }).locator("tbody tr");

/** The value that a call's page gives under this name. */
export const fact = (page: Page, name: string): Locator => page.locator(`dt:text-is("${name}") + dd`);

/** Reads CSV that has no quoted cells. */
export function readCsv(path: string): Record<string, string>[] {
  const [names, ...rows] = readFileSync(path, "utf8")
    .trim()
    .split(/\r?\n/)
    .map((line) => line.split(","));
  return rows.map((cells) => Object.fromEntries(names.map((name, at) => [name, cells[at]])));
}

export async function exportCsv(page: Page): Promise<Record<string, string>[]> {
  return readCsv(await exportAs(page, "CSV"));
}
