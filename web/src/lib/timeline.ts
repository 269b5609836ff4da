// The steps of a chart, and which of them were not fully observed.
import type { Step } from "../api/types";
import { type Calendar, type Period, storedPeriod } from "./range";
import { split, stepFor, STEPS, stepStarts } from "./steps";
import { DAY, fromWall, toWall } from "./zone";

export interface Timeline {
  step: Step;
  /** The times that the server's rows carry. */
  starts: number[];
  /** The first and the last are cut to the range. */
  steps: Period[];
  /** The periods to ask the server for. */
  parts: Period[];
}

export interface Coverage {
  /** Which steps are cut noticeably short, or partly blind. */
  isPartial: boolean[];
  /** In which steps a probe was blind. */
  isBlind: boolean[];
}

/** The server answers for at most 3,000 steps at once, and old captures can lie further apart. */
const MOST_DAYS = 2900;

export function timelineOf(range: Period, site: Calendar): Timeline {
  const stored = storedPeriod(site) ?? { from: range.from, to: range.from };
  const isLong = range.to - range.from > MOST_DAYS * DAY;
  const charted = isLong ? { from: Math.max(range.from, stored.from), to: Math.min(range.to, stored.to) } : range;
  const step = stepFor(charted);
  const starts = stepStarts(charted, step, site.timezone);
  const steps = starts.map((start, at) => ({ from: Math.max(start, charted.from), to: starts[at + 1] ?? charted.to }));
  return { step, starts, steps, parts: split(charted, MOST_DAYS, site.timezone) };
}

export function periodsOf(times: { from: string; to: string }[]): Period[] {
  return times.map(({ from, to }) => ({ from: Date.parse(from), to: Date.parse(to) }));
}

export function coverageOf({ step, steps }: Timeline, blind: { from: string; to: string }[]): Coverage {
  const gaps = periodsOf(blind);
  const blindFor = steps.map(({ from, to }) =>
    gaps.reduce((sum, gap) => sum + Math.max(0, Math.min(to, gap.to) - Math.max(from, gap.from)), 0),
  );
  return {
    isPartial: steps.map(({ from, to }, at) => to - from - (blindFor[at] ?? 0) < 0.9 * STEPS[step].length),
    isBlind: blindFor.map((length) => length > 0),
  };
}

/** The same times of the zone's clock, seven days before. */
export function weekEarlier({ from, to }: Period, zone: string): Period {
  const start = weekBefore(from, zone);
  const end = weekBefore(to, zone);
  // Around a change of the clocks, two times can fall on one.
  return { from: start, to: end > start ? end : start + (to - from) };
}

function weekBefore(instant: number, zone: string): number {
  return fromWall(toWall(instant, zone) - 7 * DAY, zone);
}

export function timelineWeekEarlier({ step, starts, steps, parts }: Timeline, zone: string): Timeline {
  const earlier = (period: Period): Period => weekEarlier(period, zone);
  return {
    step,
    starts: starts.map((start) => weekBefore(start, zone)),
    steps: steps.map(earlier),
    parts: parts.map(earlier),
  };
}
