// One demo for all the specs that need one, because it takes long to start.
import { expect, type Page } from "@playwright/test";
import { test as base } from "./checks";
import { type Server, start } from "./programs";

export const test = base.extend<object, { demo: Server }>({
  demo: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
    async ({}, use) => {
      const server = await start(["demo"]);
      await use(server);
      await server.stop();
    },
    { scope: "worker", timeout: 120_000 },
  ],
});

/** Opens a page without loading the overview first. */
export async function signIn(page: Page, demo: Server, path: string): Promise<void> {
  const request = { headers: { "X-Requested-With": "trunkmeter" }, data: { secret: new URL(demo.link).hash.slice(1) } };
  await expect(await page.request.post(`${demo.origin}/api/v1/session/link`, request)).toBeOK();
  await page.goto(demo.origin + path);
}
