import { expect, test } from "vitest";
import { dayRuns, daysName, daysOf } from "./month";

test("days are listed, and named by their runs", () => {
  expect(daysOf("2028-02").at(-1)).toBe("2028-02-29");
  expect(daysName(["2026-03-10", "2026-03-02", "2026-03-09", "2026-03-11"])).toBe("2, 9–11 March 2026");
});

test("days of several months are told month by month, until those are many", () => {
  expect(dayRuns(["2026-03-02", "2026-02-28", "2026-03-01"])).toBe("28 February 2026; 1–2 March 2026");
  expect(dayRuns(["01", "02", "03", "04"].map((month) => `2026-${month}-05`))).toBe(
    "4 days from 2026-01-05 to 2026-04-05",
  );
});
