import { expect, test } from "vitest";
import { minus, sign, sum } from "../../../lib/money";
import type { Report } from "../queries";
import { bars, stages } from "./bridge";

const NONE = { calls: 0, seconds: 0, amount: "0.000000" };
const REPORT = {
  their_calls: 100,
  our_calls: 101,
  their_seconds: 10_000,
  our_seconds: 9_969.7,
  their_amount: "100.000000",
  our_amount: "99.697000",
  price_difference: "0.100000",
  patterns: [{ kind: "price_differs", meaning: "", calls: 2, seconds: 0, amount: "0.100000" }],
  causes: {
    matched: { calls: 97, seconds: 0.1, amount: "0.001000", weak: NONE },
    duplicate: { ...NONE, weak: NONE },
    duration_differs: { calls: 3, seconds: 50.2, amount: "0.502000", weak: { calls: 1, seconds: 30, amount: "0.3" } },
    only_ours: { calls: 1, seconds: -20, amount: "-0.200000", weak: NONE },
  },
} as unknown as Report;

test("weak evidence and the price are steps of their own, and all add up", () => {
  const all = stages(REPORT);
  expect(all.map(({ name, amount }) => [name, amount])).toEqual([
    ["Their total", "100.100000"],
    ["Price differs", "-0.100000"],
    ["Matched", "-0.001000"],
    ["Duration differs", "-0.202000"],
    ["Only in our records", "0.200000"],
    ["Our weak evidence: duration differs", "-0.3"],
    ["Our total", "99.697000"],
  ]);
  for (const measure of ["amount", "seconds"] as const) {
    const figures = all.map((stage) => stage[measure]);
    expect(sign(minus(sum(figures.slice(0, -1)), figures.at(-1) ?? ""))).toBe(0);
  }
});

test("calls without a price, and what their list does not support, are steps of their own", () => {
  const report = { ...REPORT, unpriced_calls: 3, unpriced_amount: "30.000000" };
  const all = stages(report, "99.700000", "19.90");
  const amounts = all.map(({ amount }) => amount);
  expect(Object.fromEntries(all.map(({ name, amount }) => [name, amount]))).toMatchObject({
    "Their total": "150.00",
    "Not in their list": "-19.900000",
    "Calls without a price": "-30.000000",
    "Rounding of the month's time": "0.003000",
  });
  expect(sign(minus(sum(amounts.slice(0, -1)), "99.7"))).toBe(0);
});

test("the axis is cut only where the steps are small", () => {
  expect(bars(stages(REPORT), "amount").isCut).toBe(true);
  const only_ours = { calls: 1, seconds: -5, weak: NONE };
  const empty = { ...REPORT, price_difference: null, their_seconds: 0, our_seconds: 5, causes: { only_ours } };
  const plot = bars(stages(empty), "seconds");
  expect([plot.isCut, ...plot.bars.map(({ high }) => high)]).toEqual([false, 0, 1, 1]);
});
