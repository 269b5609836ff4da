import { expect, test } from "vitest";
import type { FigureInfo, QosRow } from "../../api/types";
import { isWorse } from "./change";
import { rankGroups } from "./groups";
import { lineOf } from "./series";

const ASR = { figure: "asr", unit: "ratio", of: "calls", better: "higher", sample: "attempts" } as FigureInfo;
const BLOCKING: FigureInfo = { ...ASR, figure: "blocking", better: "lower" };
const ATTEMPTS: FigureInfo = { ...ASR, figure: "attempts", unit: "count", better: null };

const row = (attempts: number, ratio: number, operator?: string): QosRow =>
  ({ attempts, asr: ratio, blocking: ratio, operator }) as QosRow;

const history = {
  steps: [0, 1, 2, 3, 4].map((from) => ({ from, to: from + 1 })),
  rows: [undefined, row(100, 0.5), undefined, undefined, row(2, 1)],
  isBlind: [false, false, true, false, false],
  isPartial: [false, false, true, false, false],
};

test("a count is 0 only where a probe looked and saw no call", () => {
  expect(lineOf(ATTEMPTS, history, { from: 1, to: 5 }).values).toEqual([null, 100, null, 0, 2]);
});

test("a ratio has gaps without calls, and is faint on few", () => {
  const { values, isThin } = lineOf(ASR, history, { from: 1, to: 5 });
  expect(values).toEqual([null, 0.5, null, null, 1]);
  expect([isThin[1], isThin[4]]).toEqual([false, true]);
});

test("the worst group comes first, unless it has too few calls to tell", () => {
  const now = [row(100, 0.6, "A"), row(100, 0.2, "B"), row(1, 0)];
  const names = (info: FigureInfo): string[] =>
    rankGroups(info, "operator", { now, before: [row(50, 0.5, "GONE")] }).map(({ name }) => name);
  expect(names(ASR)).toEqual(["B", "A", "No operator", "GONE"]);
  expect(names(BLOCKING)).toEqual(["A", "B", "No operator", "GONE"]);
});

test("only a large change for the worse, on enough calls, is pointed out", () => {
  expect(isWorse(ASR, row(100, 0.3), row(100, 0.6))).toBe(true);
  expect(isWorse(ASR, row(100, 0.55), row(100, 0.6))).toBe(false);
  expect(isWorse(ASR, row(1000, 0.85), row(1000, 0.98))).toBe(true);
  expect(isWorse(ASR, row(25, 0.4), row(25, 0.6))).toBe(false);
  expect(isWorse(ASR, row(5, 0.2), row(100, 0.6))).toBe(false);
  expect(isWorse(ASR, row(100, 0.3))).toBe(false);
  expect(isWorse(BLOCKING, row(100, 0.3), row(100, 0.6))).toBe(false);
  expect(isWorse(BLOCKING, row(1000, 0.002), row(1000, 0.001))).toBe(false);
  expect(isWorse(BLOCKING, row(1000, 0.05), row(1000, 0))).toBe(true);
});
