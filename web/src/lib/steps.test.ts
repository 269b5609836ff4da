import { expect, test } from "vitest";
import type { Period } from "./range";
import { split, stepFor, stepStarts, ticks } from "./steps";
import { DAY, HOUR, toIso } from "./zone";

const ZAGREB = "Europe/Zagreb";
const period = (from: string, to: string): Period => ({ from: Date.parse(from), to: Date.parse(to) });

test("longer periods get longer steps", () => {
  const lengths = [HOUR / 2, HOUR, DAY, 7 * DAY, 30 * DAY];
  expect(lengths.map((to) => stepFor({ from: 0, to }))).toEqual(["1m", "5m", "15m", "1h", "1d"]);
});

test("days start at the site's midnight across a change of the clocks", () => {
  const starts = stepStarts(period("2026-03-28T12:00Z", "2026-03-30T12:00Z"), "1d", ZAGREB);
  expect(starts.map(toIso)).toEqual(["2026-03-27T23:00:00Z", "2026-03-28T23:00:00Z", "2026-03-29T22:00:00Z"]);
});

test("the hour that repeats is two steps", () => {
  expect(stepStarts(period("2026-10-24T22:00Z", "2026-10-25T23:00Z"), "1h", ZAGREB)).toHaveLength(25);
});

test("hours are the site's in a zone with a half-hour offset", () => {
  const starts = stepStarts(period("2026-03-02T09:00Z", "2026-03-02T10:00Z"), "1h", "Asia/Kolkata");
  expect(starts.map(toIso)).toEqual(["2026-03-02T08:30:00Z", "2026-03-02T09:30:00Z"]);
});

test("a long period is cut at midnights, with nothing left out", () => {
  expect(split(period("2026-01-01T12:00Z", "2026-01-04T12:00Z"), 2, "UTC")).toEqual([
    period("2026-01-01T12:00Z", "2026-01-03T00:00Z"),
    period("2026-01-03T00:00Z", "2026-01-04T12:00Z"),
  ]);
});

test("ticks follow the site's clock, and skip the hour that it skips", () => {
  const labels = ticks(period("2026-03-28T23:00Z", "2026-03-29T02:00Z"), 3, ZAGREB).map(({ label }) => label);
  expect(labels).toEqual(["29 Mar", "01:00", "03:00", "04:00"]);
});
