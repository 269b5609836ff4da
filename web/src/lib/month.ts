// Months are written like "2026-03".
import { formatTime } from "./zone";

const names = new Intl.DateTimeFormat("en-GB", { month: "long", year: "numeric", timeZone: "UTC" });

export function isMonth(text: string): boolean {
  return /^\d{4}-(0[1-9]|1[0-2])$/.test(text);
}

/** Like "March 2026". What is no month stays as it is. */
export function monthName(month: string): string {
  return isMonth(month) ? names.format(new Date(month)) : month;
}

export function addMonths(month: string, count: number): string {
  const date = new Date(month);
  date.setUTCMonth(date.getUTCMonth() + count);
  return date.toISOString().slice(0, 7);
}

export function monthOf(time: number | string, zone: string): string {
  return formatTime(time, zone, "day").slice(0, 7);
}

/** The latest first, as the options of a choice. */
export function monthOptions(months: string[]): Record<string, string> {
  return Object.fromEntries(months.toReversed().map((month) => [month, monthName(month)]));
}
