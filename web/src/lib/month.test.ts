import { expect, test } from "vitest";
import { daysName, daysOf } from "./month";

test("days are listed, and named by their runs", () => {
  expect(daysOf("2028-02").at(-1)).toBe("2028-02-29");
  expect(daysName(["2026-03-10", "2026-03-02", "2026-03-09", "2026-03-11"])).toBe("2, 9–11 March 2026");
});
