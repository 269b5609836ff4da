// Months are written like "2026-03".
import { counted } from "./format";
import type { Period } from "./range";
import { DAY, formatTime } from "./zone";

const names = new Intl.DateTimeFormat("en-GB", { month: "long", year: "numeric", timeZone: "UTC" });

export function isMonth(text: string): boolean {
  return /^\d{4}-(0[1-9]|1[0-2])$/.test(text);
}

/** Formats a month like "March 2026". Text that is not a month is returned unchanged. */
export function monthName(month: string): string {
  return isMonth(month) ? names.format(new Date(month)) : month;
}

export function addMonths(month: string, count: number): string {
  const date = new Date(month);
  date.setUTCMonth(date.getUTCMonth() + count);
  return date.toISOString().slice(0, 7);
}

/** Lists the days of a month, each like "2026-03-01". */
export function daysOf(month: string): string[] {
  const count = (Date.parse(addMonths(month, 1)) - Date.parse(month)) / DAY;
  return Array.from({ length: count }, (_, index) => `${month}-${String(index + 1).padStart(2, "0")}`);
}

/** Days of one month, like "2, 9–12 March 2026". */
export function daysName(days: string[]): string {
  const numbers = days.map((day) => Number(day.slice(8))).sort((one, other) => one - other);
  const lasts = numbers.filter((day) => !numbers.includes(day + 1));
  const runs = numbers
    .filter((day) => !numbers.includes(day - 1))
    .map((first, index) => (first === lasts[index] ? first : `${first}–${lasts[index]}`));
  return `${runs.join(", ")} ${monthName(days[0]?.slice(0, 7) ?? "")}`;
}

/** Days of any months, like "28 February 2026; 2, 9–12 March 2026". Many months are told by the first and last day. */
export function dayRuns(days: string[]): string {
  const sorted = days.toSorted();
  const months = [...new Set(sorted.map((day) => day.slice(0, 7)))];
  if (months.length > 3) return `${counted(days.length, "day")} from ${sorted[0]} to ${sorted.at(-1)}`;
  return months.map((month) => daysName(sorted.filter((day) => day.startsWith(month)))).join("; ");
}

export function monthOf(time: number | string, zone: string): string {
  return formatTime(time, zone, "day").slice(0, 7);
}

/** The months that a period touches, the earliest first. */
export function monthsOf({ from, to }: Period, zone: string): string[] {
  const first = monthOf(from, zone);
  const last = monthOf(to - 1, zone);
  const months = [];
  for (let month = first; month <= last && isMonth(month); month = addMonths(month, 1)) months.push(month);
  return months;
}

/** Turns months into the options of a select field, the latest first. */
export function monthOptions(months: string[]): Record<string, string> {
  return Object.fromEntries(months.toReversed().map((month) => [month, monthName(month)]));
}
