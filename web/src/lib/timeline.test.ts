import { expect, test } from "vitest";
import { periodParams } from "./range";
import { coverageOf, timelineOf, timelineWeekEarlier, weekEarlier } from "./timeline";
import { HOUR, toIso } from "./zone";

const site = { timezone: "Europe/Zagreb" };
const period = (from: string, to: string) => ({ from: Date.parse(from), to: Date.parse(to) });

test("a week earlier is the same local time, also across a change of the clocks", () => {
  const earlier = weekEarlier(period("2026-03-30T10:00+02:00", "2026-03-30T11:00+02:00"), site.timezone);
  expect(periodParams(earlier)).toEqual({ from: "2026-03-23T09:00:00Z", to: "2026-03-23T10:00:00Z" });
});

test("an hour that the clocks repeated or skipped is still an hour", () => {
  for (const hour of [
    period("2026-10-25T02:00+02:00", "2026-10-25T02:00+01:00"),
    period("2026-04-05T02:00+02:00", "2026-04-05T03:00+02:00"),
  ]) {
    const { from, to } = weekEarlier(hour, site.timezone);
    expect(to - from).toBe(HOUR);
  }
});

test("last week's days start at its own midnights", () => {
  const timeline = timelineOf(period("2026-03-30T00:00+02:00", "2026-04-20T00:00+02:00"), site);
  const { starts } = timelineWeekEarlier(timeline, site.timezone);
  expect(starts).toHaveLength(21);
  expect(starts.slice(6, 8).map(toIso)).toEqual(["2026-03-28T23:00:00Z", "2026-03-29T22:00:00Z"]);
});

test("a step is partial if it is cut short or noticeably blind", () => {
  const timeline = timelineOf(period("2026-03-02T10:00Z", "2026-03-02T10:03:30Z"), site);
  expect(coverageOf(timeline, [{ from: "2026-03-02T10:00:58Z", to: "2026-03-02T10:01:30Z" }])).toEqual({
    isBlind: [true, true, false, false],
    isPartial: [false, true, false, true],
  });
});
