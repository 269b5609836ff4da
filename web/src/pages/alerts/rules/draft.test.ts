import { expect, test } from "vitest";
import type { FigureInfo } from "../../../api/types";
import { draftOf, type Rule, ruleOf, withFigure } from "./draft";
import { conditionWords, scopeWords } from "./words";

const ASR = {
  figure: "asr",
  label: "ASR",
  unit: "ratio",
  of: "calls",
  better: "higher",
  sample_of: "attempts",
} as FigureInfo;
const DOWN = { figure: "link_down", label: "Link down", unit: "flag", of: "link", better: "lower" } as FigureInfo;
const RULE: Rule = {
  name: "Low",
  enabled: false,
  figure: "asr",
  condition: "below",
  against: "usual",
  threshold: 0.5,
  window_min: 30,
  min_sample: 20,
  duration_s: 100,
  group_by: "trunk",
  operator: "BURA",
  direction: "outgoing",
  destinations: ["premium", "+53", "+216", "+224"],
};

test("a rule that is opened and saved stays as it was", () => {
  for (const rule of [RULE, { ...RULE, against: "value" as const }]) expect(ruleOf(draftOf(rule, ASR))).toEqual(rule);
});

test("a ratio's limit is typed in percent, but a factor is not", () => {
  expect(draftOf(RULE, ASR).threshold).toBe("0.5");
  expect(draftOf({ ...RULE, against: "value" }, ASR).threshold).toBe("50");
});

test("another figure drops what it does not take", () => {
  const rule = ruleOf(withFigure(draftOf(RULE, ASR), DOWN));
  expect(rule).toMatchObject({ condition: "above", against: "value", threshold: 0, direction: null, destinations: [] });
  expect([conditionWords(rule, DOWN), scopeWords(rule, DOWN)]).toEqual([
    "Link down, for 100 s",
    "Each link, BURA only",
  ]);
  expect(() => ruleOf(withFigure(draftOf(rule, DOWN), ASR))).toThrow("Threshold");
});

test("a rule on the server has no operator", () => {
  const info = { figure: "server_troubles", label: "Server troubles", unit: "count", of: "server" } as FigureInfo;
  const rule = ruleOf({ ...withFigure(draftOf(RULE, ASR), info), condition: "above", threshold: "0" });
  expect(rule).toMatchObject({ operator: null, direction: null, destinations: [] });
  expect([conditionWords(rule, info), scopeWords(rule, info)]).toEqual([
    "Server troubles above 0, for 100 s",
    "The server",
  ]);
});

test("a rule reads as a sentence", () => {
  expect(conditionWords(RULE, ASR)).toBe(
    "ASR below 0.5 × that hour's usual over 30 min, on at least 20 attempts, for 100 s",
  );
  expect(scopeWords(RULE, ASR)).toBe("Each trunk, BURA only, outgoing, to premium, +53, +216 and 1 more");
});
