import { expect, test } from "vitest";
import { formatOffset, formatTime, HOUR, parseTime, startOfDay, startOfMonth } from "./zone";

const ZAGREB = "Europe/Zagreb";
const at = Date.parse;

test.each([
  ["2026-03-02T09:00:03.250Z", ZAGREB, "2026-03-02 10:00:03.250", "UTC+01:00"],
  ["2026-07-31T22:00:00Z", ZAGREB, "2026-08-01 00:00:00.000", "UTC+02:00"],
  ["2026-01-01T00:00:00Z", "Asia/Kathmandu", "2026-01-01 05:45:00.000", "UTC+05:45"],
  ["2026-01-01T00:00:00Z", "America/St_Johns", "2025-12-31 20:30:00.000", "UTC−03:30"],
  ["2026-01-01T00:00:00Z", "UTC", "2026-01-01 00:00:00.000", "UTC+00:00"],
])("%s is shown in %s as %s", (time, zone, shown, offset) => {
  expect(formatTime(time, zone, "millisecond")).toBe(shown);
  expect(formatOffset(at(time), zone)).toBe(offset);
});

test.each([
  ["an ordinary time", "2026-03-02T10:00", "2026-03-02T09:00Z"],
  ["a skipped time moves forward", "2026-03-29T02:30", "2026-03-29T01:30Z"],
  ["the time after the gap", "2026-03-29T03:00", "2026-03-29T01:00Z"],
  ["a repeated time is the first", "2026-10-25T02:30", "2026-10-25T00:30Z"],
  ["the time after the repeat", "2026-10-25T03:00", "2026-10-25T02:00Z"],
])("reading the site's clock: %s", (_, typed, instant) => {
  expect(parseTime(typed, ZAGREB)).toBe(at(instant));
});

test("what is not a time is not read as one", () => {
  for (const text of ["", "3", "2026-13-01T00:00", "tomorrow"]) expect(parseTime(text, ZAGREB)).toBeUndefined();
});

test("the days on which the clocks change have 23 and 25 hours", () => {
  const hours = (noon: string): number => (startOfDay(at(noon), ZAGREB, 1) - startOfDay(at(noon), ZAGREB)) / HOUR;
  expect([hours("2026-03-29T12:00Z"), hours("2026-10-25T12:00Z")]).toEqual([23, 25]);
});

test("a day without a midnight starts at one o'clock", () => {
  const zone = "America/Santiago";
  expect(formatTime(startOfDay(at("2025-09-07T15:00Z"), zone), zone)).toBe("2025-09-07 01:00:00");
});

test("the month is the site's, even while UTC is still in the old year", () => {
  expect(startOfMonth(at("2026-12-31T23:30Z"), ZAGREB, -1)).toBe(at("2026-11-30T23:00Z"));
});
