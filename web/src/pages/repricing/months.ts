// The arithmetic and the words of what a change of prices does to each month.
import type { Schemas } from "../../api/types";
import { exact, minus, negate, sign, sum, toCents } from "../../lib/money";
import type { AgreementKey } from "../ledger/links";

export type MonthChange = Schemas["MonthChange"];

export const difference = ({ before, after }: MonthChange): string => minus(after, before);

/** Each month is rounded before the differences and totals are taken, so that the table adds up as it is shown. */
export function inCents(month: MonthChange): MonthChange {
  return { ...month, before: toCents(month.before), after: toCents(month.after) };
}

export function totalOf(months: MonthChange[]): MonthChange {
  const count = (name: "changed_calls" | "unrated_before" | "unrated_after"): number =>
    months.reduce((total, month) => total + month[name], 0);
  return {
    month: "",
    closed: false,
    before: sum(months.map(({ before }) => before)),
    after: sum(months.map(({ after }) => after)),
    changed_calls: count("changed_calls"),
    unrated_before: count("unrated_before"),
    unrated_after: count("unrated_after"),
  };
}

/** Counts each month by itself, so that calls which gain a price in one do not hide those that lose it in another. */
export function waitingCalls(months: MonthChange[]): { priced: number; unpriced: number } {
  const changes = months.map(({ unrated_before, unrated_after }) => unrated_after - unrated_before);
  return {
    priced: changes.reduce((total, change) => total + Math.max(0, -change), 0),
    unpriced: changes.reduce((total, change) => total + Math.max(0, change), 0),
  };
}

/** The closed months that change only if they are priced again. A call that had no price gets one by itself. */
export function monthsToBook(months: MonthChange[]): string[] {
  return months
    .filter((month) => month.closed && month.changed_calls > month.unrated_before - month.unrated_after)
    .map(({ month }) => month);
}

/** An amount with every place that is not zero, like "50.00 EUR" and "0.004167 EUR". */
export function exactMoney(amount: string, currency: string): string {
  return `${exact(amount.replace(/(\.\d\d\d*?)0+$/, "$1"), 2)} ${currency}`;
}

export const exactChange = (amount: string, currency: string): string =>
  (sign(amount) > 0 ? "+" : "") + exactMoney(amount, currency);

/** Like "a credit of 50.00 EUR to ALFA". */
export function bookingName({ operator, direction }: AgreementKey, amount: string, currency: string): string {
  const size = exactMoney(sign(amount) < 0 ? negate(amount) : amount, currency);
  if (sign(amount) === 0) return `corrections that come to ${size}`;
  const kind = sign(amount) < 0 ? "a credit" : "a further charge";
  return `${kind} of ${size} ${direction === "incoming" ? "to" : "from"} ${operator}`;
}
