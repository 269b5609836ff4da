import { expect, test } from "vitest";
import type { QosRow } from "../../api/types";
import { toIso } from "../../lib/zone";
import { byOperator } from "./figures";
import { ASR, ATTEMPTS } from "./measures";
import { seriesOf } from "./series";

function row(operator: string | null, attempts: number, start = 0): QosRow {
  return { operator, time: toIso(start), attempts, answered: attempts / 2, asr: 0.5 } as QosRow;
}

const operators = byOperator([row("B", 102)], [row("B", 100, 0), row("B", 2, 2000)], [0, 1000, 2000], ["A", "B"]);

test("a step without calls is 0 for a count and a gap for a ratio", () => {
  expect(seriesOf(ATTEMPTS, operators).lines[0]?.values).toEqual([100, 0, 2]);
  expect(seriesOf(ASR, operators).lines[0]?.values).toEqual([0.5, null, 0.5]);
});

test("a ratio of very few calls is marked as thin", () => {
  expect(seriesOf(ASR, operators).lines[0]?.isThin).toEqual([false, false, true]);
});

test("a count over part of a step is marked as thin", () => {
  expect(seriesOf(ATTEMPTS, operators, [true, false, false]).lines[0]?.isThin).toEqual([true, false, false]);
});

test("an operator keeps its place under any filter, and calls without one come after", () => {
  const found = byOperator([row("B", 2), row(null, 2)], [], [], ["A", "B"]);
  expect(found.map(({ name, styleIndex }) => `${styleIndex} ${name}`)).toEqual(["1 B", "2 No operator"]);
});

test("a step without calls is a gap where a probe was blind", () => {
  expect(seriesOf(ATTEMPTS, operators, [], [true, true, false]).lines[0]?.values).toEqual([100, null, 2]);
});
