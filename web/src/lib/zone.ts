// Times in the site's zone, whatever the browser's own.
//
// An instant is milliseconds since the epoch. A wall time is what the zone's clocks show, held as the instant at
// which UTC clocks show the same. So calendar arithmetic on wall times never meets daylight saving.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const formats = new Map<string, Intl.DateTimeFormat>();

function offsetAt(instant: number, zone: string): number {
  const format = formats.get(zone) ?? new Intl.DateTimeFormat("en-US", { timeZone: zone, timeZoneName: "longOffset" });
  formats.set(zone, format);
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(instant)) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * 1000);
}

export function toWall(instant: number, zone: string): number {
  return instant + offsetAt(instant, zone);
}

/** A time that the clocks show twice means the first. One that they skip moves forward by the gap. */
export function fromWall(wall: number, zone: string): number {
  const before = wall - offsetAt(wall - DAY, zone);
  const after = wall - offsetAt(wall + DAY, zone);
  return toWall(before, zone) !== wall && toWall(after, zone) === wall ? after : before;
}

export function floorTo(value: number, unit: number): number {
  return Math.floor(value / unit) * unit;
}

/** The first moment of the day that lies `days` after the instant's. */
export function startOfDay(instant: number, zone: string, days = 0): number {
  return fromWall(floorTo(toWall(instant, zone), DAY) + days * DAY, zone);
}

export function startOfMonth(instant: number, zone: string, months = 0): number {
  const wall = new Date(toWall(instant, zone));
  return fromWall(Date.UTC(wall.getUTCFullYear(), wall.getUTCMonth() + months), zone);
}

const LENGTHS = { day: 10, minute: 16, second: 19, millisecond: 23 };

/** Like "2026-03-02 10:00:03". */
export function formatTime(time: number | string, zone: string, precision: keyof typeof LENGTHS = "second"): string {
  const wall = toWall(new Date(time).getTime(), zone);
  return new Date(wall).toISOString().slice(0, LENGTHS[precision]).replace("T", " ");
}

/** Reads the value of a `datetime-local` field. */
export function parseTime(text: string, zone: string): number | undefined {
  const wall = /^\d{4}-\d\d-\d\dT\d\d:\d\d/.test(text) ? Date.parse(`${text}Z`) : NaN;
  return Number.isNaN(wall) ? undefined : fromWall(wall, zone);
}

/** Like "UTC+01:00". */
export function formatOffset(instant: number, zone: string): string {
  const offset = offsetAt(instant, zone);
  return `UTC${offset < 0 ? "−" : "+"}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`;
}

/** RFC 3339 in UTC, as short as it can be. */
export function toIso(instant: number): string {
  return new Date(instant).toISOString().replace(".000Z", "Z");
}
