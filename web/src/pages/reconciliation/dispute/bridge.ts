// The bridge leads from the partner's total to ours. Its steps add up exactly, in seconds and in money.
import type { Schemas } from "../../../api/types";
import { minus, negate, sign, sum, toCents } from "../../../lib/money";
import type { Which } from "../address";
import type { Comparison, Report } from "../queries";
import { CAUSES, PATTERNS, WEAK_MEANING } from "../words";

export type Measure = "amount" | "seconds";

export interface Stage {
  kind: "total" | "difference" | "weak";
  name: string;
  meaning: string;
  calls?: number;
  /** For a total, `seconds` and `amount` are its size. For any other stage, they are what it adds towards our total. */
  seconds: string;
  amount: string;
  which?: Which;
}

/** Returns the partner's amount, including what they charge beyond the tariff. It is undefined without a tariff. */
export function theirAmount({ their_amount, price_difference, unpriced_amount }: Report): string | undefined {
  return their_amount == null ? undefined : sum([their_amount, price_difference ?? "0", unpriced_amount ?? "0"]);
}

/** Returns our figure for the compared days, which has the rounding of the month's time too. */
export function ourAmount({ report, fingerprint }: Comparison): string | null | undefined {
  return report.our_amount && (fingerprint?.ours.amount ?? report.our_amount);
}

/** `unsupported` is the total that they state, minus their list's. */
export function stages(report: Report, ours = report.our_amount, unsupported?: string | null): Stage[] {
  const { price_difference, patterns, unpriced_amount, unpriced_calls } = report;
  const prices = patterns.find(({ kind }) => kind === "price_differs");
  // The first release kept their charge for calls without a price among the price differences.
  const remainder =
    unpriced_calls > 0 && unpriced_amount == null ? "Calls without a price, and rounding" : "Rounding of amounts";
  const firm: Stage[] = [];
  const weak: Stage[] = [];
  if (price_difference != null && (prices || sign(price_difference) !== 0)) {
    firm.push({
      kind: "difference",
      name: prices ? PATTERNS.price_differs : remainder,
      meaning: "Their amounts, against the tariff's for their own seconds.",
      calls: prices?.calls,
      seconds: "0",
      amount: negate(price_difference),
      which: prices && { pattern: "price_differs" },
    });
  }
  if (unpriced_calls > 0 && unpriced_amount != null) {
    weak.push({
      kind: "weak",
      name: "Calls without a price",
      meaning: "What they charge for calls that our tariff has no price for. It is not claimed.",
      calls: unpriced_calls,
      seconds: "0",
      amount: negate(unpriced_amount),
    });
  }
  for (const [cause, { name, meaning }] of Object.entries(CAUSES)) {
    const all = report.causes[cause];
    if (!all) continue;
    const which = { cause: cause as Schemas["Cause"] };
    const seconds = String(all.weak.seconds);
    const amount = all.weak.amount ?? "0";
    if (all.calls > all.weak.calls) {
      const rest = { seconds: minus(seconds, String(all.seconds)), amount: minus(amount, all.amount ?? "0") };
      firm.push({ kind: "difference", name, meaning, calls: all.calls - all.weak.calls, ...rest, which });
    }
    if (all.weak.calls > 0) {
      const own = { calls: all.weak.calls, seconds: negate(seconds), amount: negate(amount) };
      weak.push({
        kind: "weak",
        name: `Our weak evidence: ${name.toLowerCase()}`,
        meaning: WEAK_MEANING,
        ...own,
        which,
      });
    }
  }
  const total = (name: string, calls: number, seconds: number, amount?: string | null): Stage => {
    return { kind: "total", name, meaning: "", calls, seconds: String(seconds), amount: amount ?? "0" };
  };
  const step = (name: string, meaning: string, amount: string): Stage[] =>
    sign(amount) === 0 ? [] : [{ kind: "difference", name, meaning, seconds: "0", amount }];
  const listed = theirAmount(report);
  const stated = listed && unsupported && sign(unsupported) !== 0 ? toCents(sum([listed, unsupported])) : listed;
  return [
    total("Their total", report.their_calls, report.their_seconds, stated),
    ...step(
      "Not in their list",
      "The part of their total that their own list does not support.",
      minus(listed ?? "0", stated ?? "0"),
    ),
    ...firm,
    ...weak,
    ...step(
      "Rounding of the month's time",
      "The agreement rounds the month once.",
      minus(ours ?? "0", report.our_amount ?? "0"),
    ),
    total("Our total", report.our_calls, report.our_seconds, ours),
  ];
}

/** Heights in the plot, from 0 to 1. */
export interface Bar {
  stage: Stage;
  low: number;
  high: number;
  /** The next bar starts at this height. */
  end: number;
}

/** When the axis is cut, a total's bar keeps this share of the plot below the lowest step. */
const STUB = 0.22;

/** Only for drawing, so floats will do. The axis is cut where the steps would otherwise be too small to see. */
export function bars(stages: Stage[], measure: Measure): { bars: Bar[]; isCut: boolean } {
  let level = 0;
  const spans = stages.map((stage) => {
    const from = stage.kind === "total" ? 0 : level;
    level = from + Number(stage[measure]);
    return { stage, from, to: level };
  });
  const levels = spans.map(({ to }) => to);
  const least = Math.min(...levels);
  const most = Math.max(...levels);
  const cut = least - ((most - least) * STUB) / (1 - STUB);
  const isCut = most > least && cut > 0;
  const base = isCut ? cut : Math.min(0, least);
  const height = (value: number): number => Math.max(0, (value - base) / (Math.max(most, 0) - base || 1));
  return {
    isCut,
    bars: spans.map(({ stage, from, to }) => ({
      stage,
      low: height(Math.min(from, to)),
      high: height(Math.max(from, to)),
      end: height(to),
    })),
  };
}
