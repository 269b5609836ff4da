// Dividing a period: into the steps that the server counts by, and into the ticks of a time axis.
import type { Step } from "../api/types";
import type { Period } from "./range";
import { DAY, floorTo, formatTime, fromWall, HOUR, MINUTE, startOfDay, startOfMonth, toWall } from "./zone";

export const STEPS: Record<Step, { length: number; words: string; longestPeriod: number }> = {
  "1m": { length: MINUTE, words: "minute", longestPeriod: 45 * MINUTE },
  "5m": { length: 5 * MINUTE, words: "5 minutes", longestPeriod: 5 * HOUR },
  "15m": { length: 15 * MINUTE, words: "15 minutes", longestPeriod: 26 * HOUR },
  "1h": { length: HOUR, words: "hour", longestPeriod: 15 * DAY },
  "1d": { length: DAY, words: "day", longestPeriod: Infinity },
};

/** The finest step that leaves enough calls in each for a ratio to mean something. */
export function stepFor({ from, to }: Period): Step {
  return (Object.keys(STEPS) as Step[]).find((step) => to - from <= STEPS[step].longestPeriod) ?? "1d";
}

/** The start of each step that the period touches. Hours and days are the zone's. */
export function stepStarts({ from, to }: Period, step: Step, zone: string): number[] {
  const { length } = STEPS[step];
  const wall = toWall(from, zone);
  const starts = [];
  let start = step === "1d" ? startOfDay(from, zone) : from - (wall - floorTo(wall, length));
  for (; start < to; start = step === "1d" ? startOfDay(start, zone, 1) : start + length) starts.push(start);
  return starts;
}

/** Cuts a period at midnights into parts of at most so many days. */
export function split({ from, to }: Period, days: number, zone: string): Period[] {
  const parts = [];
  for (let start = from; start < to; start = startOfDay(start, zone, days)) {
    parts.push({ from: start, to: Math.min(to, startOfDay(start, zone, days)) });
  }
  return parts;
}

export interface Tick {
  time: number;
  label: string;
}

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const SPACINGS = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 5760, 10_080, 20_160].map((n) => n * MINUTE);

/** About `most` round times of the zone's clock. A midnight is labelled with its date. */
export function ticks({ from, to }: Period, most: number, zone: string): Tick[] {
  const least = (to - from) / most;
  const spacing = SPACINGS.find((spacing) => spacing >= least);
  const found = new Map<number, string>();
  if (spacing) {
    for (let wall = floorTo(toWall(from, zone), spacing); wall <= toWall(to, zone) + HOUR; wall += spacing) {
      const time = fromWall(wall, zone);
      const date = new Date(wall);
      const day = `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
      found.set(time, wall % DAY === 0 ? day : formatTime(time, zone, "minute").slice(11));
    }
  } else {
    const months = Math.ceil(least / (30 * DAY));
    for (let time = startOfMonth(from, zone, 1); time <= to; time = startOfMonth(time, zone, months)) {
      found.set(time, formatTime(time, zone).slice(0, 7));
    }
  }
  return [...found].filter(([time]) => time >= from && time <= to).map(([time, label]) => ({ time, label }));
}
