// A rule as it is typed: ratios in percent, and the duration in minutes.
import type { FigureInfo, Schemas } from "../../../api/types";
import { fromTyped, isOfCalls, toTyped } from "../../../lib/figures";

export type Rule = Schemas["RuleSettings"];
export type Baseline = Schemas["AlertBaseline"];

export interface Draft {
  name: string;
  enabled: boolean;
  info: FigureInfo;
  condition: Rule["condition"];
  against: Baseline;
  threshold: string;
  window: string;
  sample: string;
  duration: string;
  group_by: Schemas["GroupBy"];
  operator: string;
  direction: Schemas["Direction"] | "";
  destinations: string;
}

export const NEW_RULE: Rule = {
  name: "",
  figure: "ner",
  condition: "below",
  threshold: 0.9,
  min_sample: 20,
  duration_s: 300,
};

export function baselinesOf(info: FigureInfo): Baseline[] {
  if (info.can_have_target) return ["value", "usual", "target"];
  return isOfCalls(info) && info.figure !== "busy_hour_erlangs" ? ["value", "usual"] : ["value"];
}

/** What the figure's sample counts, if it has one. */
export function sampleNoun({ figure, sample_of }: FigureInfo): string | undefined {
  return figure === "area_share" ? "attempts" : (sample_of ?? undefined);
}

export function draftOf(rule: Rule, info: FigureInfo): Draft {
  const { name, enabled = true, condition, against = "value", group_by = "operator" } = rule;
  return {
    name,
    enabled,
    info,
    condition,
    against,
    threshold: toTyped(against === "value" ? info.unit : "count", rule.threshold),
    window: String(rule.window_min ?? 15),
    sample: String(rule.min_sample ?? 0),
    duration: String(Number(((rule.duration_s ?? 0) / 60).toFixed(2))),
    group_by,
    operator: rule.operator ?? "",
    direction: rule.direction ?? "",
    destinations: (rule.destinations ?? []).join(", "),
  };
}

/** A limit means nothing for another figure, so it has to be typed again. */
export function withFigure(draft: Draft, info: FigureInfo): Draft {
  const against = baselinesOf(info).includes(draft.against) ? draft.against : "value";
  const condition = info.better ? (info.better === "higher" ? "below" : "above") : draft.condition;
  return { ...draft, info, against, condition, threshold: info.unit === "flag" ? "0" : "" };
}

/** Leaves out what the figure does not take. */
export function ruleOf(draft: Draft): Rule {
  const { info, enabled, condition, against } = draft;
  const number = (typed: string, name: string): number => fromTyped("count", typed, name);
  const ofCalls = isOfCalls(info);
  return {
    name: draft.name.trim(),
    enabled,
    figure: info.figure,
    condition,
    against,
    threshold: fromTyped(against === "value" ? info.unit : "count", draft.threshold, "Threshold"),
    window_min: Math.round(number(draft.window, "Window")),
    min_sample: sampleNoun(info) ? Math.round(number(draft.sample, "Minimum sample")) : 0,
    duration_s: Math.round(number(draft.duration, "Duration") * 60),
    group_by: ofCalls ? draft.group_by : "operator",
    operator: (info.of !== "probe" && info.of !== "server" && draft.operator) || null,
    direction: (ofCalls && draft.direction) || null,
    destinations: ofCalls ? draft.destinations.split(/[\s,]+/).filter(Boolean) : [],
  };
}
