import { expect, test } from "vitest";
import { defaultRange, formatPeriod, periodParams, type Preset, readRange, resolve } from "./range";

const site = { timezone: "Europe/Zagreb", calls_from: "2026-03-02T09:00:00Z", calls_to: "2026-03-02T10:15:00Z" };
const now = Date.parse("2026-04-01T08:20:30Z");
const read = (query: string): unknown => readRange(new URLSearchParams(query), site.timezone);

test.each<[Preset, string]>([
  ["1h", "2026-04-01 09:21 to 10:21"],
  ["today", "2026-04-01 00:00 to 10:21"],
  ["yesterday", "2026-03-31 00:00 to 2026-04-01 00:00"],
  ["last-month", "2026-03-01 00:00 to 2026-04-01 00:00"],
  ["all", "2026-03-02 10:00 to 11:15"],
])("%s is %s", (preset, words) => {
  expect(formatPeriod(resolve(preset, site, now), site.timezone)).toBe(words);
});

test("a month across a change of the clocks has two offsets", () => {
  expect(periodParams(resolve("last-month", site, now))).toEqual({
    from: "2026-02-28T23:00:00Z",
    to: "2026-03-31T22:00:00Z",
  });
});

test("the default is the last week, unless all calls lie outside it", () => {
  expect(defaultRange(site, Date.parse("2026-03-05T00:00Z"))).toBe("7d");
  expect(defaultRange(site, now)).toBe("all");
  expect(defaultRange({ timezone: "UTC" }, now)).toBe("7d");
});

test("a URL's times are the site's unless they have an offset", () => {
  const period = { from: Date.parse("2026-03-01T23:00Z"), to: Date.parse("2026-03-02T09:00Z") };
  expect(read("from=2026-03-02&to=2026-03-02T10:00")).toEqual(period);
  expect(read("from=2026-03-01T23:00:00Z&to=2026-03-02T10:00:00%2B01:00")).toEqual(period);
});

test.each(["", "range=toString", "from=x&to=y", "from=2026-03-02&to=2026-03-01"])("%j names no range", (query) => {
  expect(read(query)).toBeUndefined();
});
