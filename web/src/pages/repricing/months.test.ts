import { expect, test } from "vitest";
import { bookingName, difference, inCents, type MonthChange, monthsToBook, totalOf, waitingCalls } from "./months";

function month(before: string, after: string, unrated_before = 0, unrated_after = 0): MonthChange {
  return { month: "2026-03", closed: false, before, after, changed_calls: 1, unrated_before, unrated_after };
}

test("the total is that of the cents shown", () => {
  const total = totalOf([month("1.004000", "2.005000"), month("1.004000", "-0.505000")].map(inCents));
  expect([total.before, total.after, difference(total)]).toEqual(["2.00", "1.50", "-0.50"]);
});

test("calls that gain a price do not hide those that lose one", () => {
  expect(waitingCalls([month("0", "1", 3, 1), month("1", "0", 0, 2)])).toEqual({ priced: 2, unpriced: 2 });
});

test("a closed month needs no step for calls that had no price", () => {
  const closed = (change: MonthChange): string[] => monthsToBook([{ ...change, closed: true }]);
  expect([closed(month("0", "1", 1, 0)), closed(month("2", "1"))]).toEqual([[], ["2026-03"]]);
});

test.each([
  ["incoming", "-50.000000", "a credit of 50.00 EUR to ALFA"],
  ["incoming", "0.004160", "a further charge of 0.00416 EUR to ALFA"],
  ["outgoing", "1200", "a further charge of 1,200.00 EUR from ALFA"],
  ["outgoing", "-0.100000", "a credit of 0.10 EUR from ALFA"],
  ["incoming", "0.000000", "corrections that come to 0.00 EUR"],
] as const)("%s calls that change by %s are %s", (direction, amount, words) => {
  expect(bookingName({ operator: "ALFA", direction }, amount, "EUR")).toBe(words);
});
