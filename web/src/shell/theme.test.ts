import { expect, test, vi } from "vitest";

test("the theme follows the system without reading the query again, which would swallow its event", async () => {
  const query = new EventTarget();
  const read = vi.fn(() => false);
  const dataset = { theme: "" };
  Object.defineProperty(query, "matches", { get: read });
  vi.stubGlobal("window", { matchMedia: () => query, addEventListener: vi.fn() });
  vi.stubGlobal("document", { documentElement: { dataset } });
  vi.stubGlobal("localStorage", { getItem: () => null });
  const { startTheme } = await import("./theme");
  startTheme();
  expect(dataset.theme).toBe("light");
  query.dispatchEvent(Object.assign(new Event("change"), { matches: true }));
  expect(dataset.theme).toBe("dark");
  expect(read).toHaveBeenCalledTimes(1);
});
