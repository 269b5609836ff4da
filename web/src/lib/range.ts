// Time ranges: how they stand in the URL, and what they mean at a given moment.
import type { Site } from "../api/types";
import { DAY, floorTo, formatTime, HOUR, MINUTE, parseTime, startOfDay, startOfMonth, toIso } from "./zone";

/** A period includes `from` and excludes `to`. */
export interface Period {
  from: number;
  to: number;
}

export const PRESETS = {
  "1h": "Last hour",
  "6h": "Last 6 hours",
  "24h": "Last 24 hours",
  "7d": "Last 7 days",
  "30d": "Last 30 days",
  today: "Today",
  yesterday: "Yesterday",
  "this-month": "This month",
  "last-month": "Last month",
  all: "All calls",
};

export type Preset = keyof typeof PRESETS;
export type Range = Preset | Period;
export type Calendar = Pick<Site, "timezone" | "calls_from" | "calls_to">;

export const RANGE_PARAMS = ["range", "from", "to"] as const;

/** A period that holds every stored call, if there are any. */
export function storedPeriod({ calls_from, calls_to }: Calendar): Period | undefined {
  return calls_from && calls_to ? { from: Date.parse(calls_from), to: Date.parse(calls_to) } : undefined;
}

export function resolve(range: Range, site: Calendar, now: number): Period {
  if (typeof range !== "string") return range;
  const zone = site.timezone;
  const to = floorTo(now, MINUTE) + MINUTE;
  const last = (length: number): Period => ({ from: to - length, to });
  const periods: Record<Preset, () => Period> = {
    "1h": () => last(HOUR),
    "6h": () => last(6 * HOUR),
    "24h": () => last(DAY),
    "7d": () => last(7 * DAY),
    "30d": () => last(30 * DAY),
    today: () => ({ from: startOfDay(now, zone), to }),
    yesterday: () => ({ from: startOfDay(now, zone, -1), to: startOfDay(now, zone) }),
    "this-month": () => ({ from: startOfMonth(now, zone), to }),
    "last-month": () => ({ from: startOfMonth(now, zone, -1), to: startOfMonth(now, zone) }),
    all: () => storedPeriod(site) ?? last(7 * DAY),
  };
  return periods[range]();
}

/** The last 7 days, unless every stored call lies outside them, as with old captures. */
export function defaultRange(site: Calendar, now: number): Preset {
  const stored = storedPeriod(site);
  const week = resolve("7d", site, now);
  return stored && (stored.to <= week.from || stored.from >= week.to) ? "all" : "7d";
}

/** A time without an offset, or a bare date, is read in the site's zone. */
function readTime(text: string | null, zone: string): number | undefined {
  if (!text) return undefined;
  if (!/T.*(Z|[+-]\d\d:\d\d)$/.test(text)) return parseTime(text.includes("T") ? text : `${text}T00:00`, zone);
  return Number.isNaN(Date.parse(text)) ? undefined : Date.parse(text);
}

/** The range that a URL names, if it names a valid one. */
export function readRange(params: URLSearchParams, zone: string): Range | undefined {
  const from = readTime(params.get("from"), zone);
  const to = readTime(params.get("to"), zone);
  if (from !== undefined && to !== undefined && from < to) return { from, to };
  const preset = params.get("range") ?? "";
  return Object.hasOwn(PRESETS, preset) ? (preset as Preset) : undefined;
}

export function periodParams(period: Period): { from: string; to: string } {
  return { from: toIso(period.from), to: toIso(period.to) };
}

/** Sets the parameters of a range, and clears those of any other. */
export function rangeParams(range: Range): Record<(typeof RANGE_PARAMS)[number], string | undefined> {
  return typeof range === "string"
    ? { range, from: undefined, to: undefined }
    : { range: undefined, ...periodParams(range) };
}

/** Like "2026-03-02 10:00 to 11:00". */
export function formatPeriod({ from, to }: Period, zone: string): string {
  const precision = from % MINUTE === 0 && to % MINUTE === 0 ? "minute" : "second";
  const start = formatTime(from, zone, precision);
  const end = formatTime(to, zone, precision);
  return `${start} to ${start.slice(0, 10) === end.slice(0, 10) ? end.slice(11) : end}`;
}
