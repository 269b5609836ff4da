import type { FigureInfo } from "../../../api/types";
import { isOfCalls, show } from "../../../lib/figures";
import { decimal } from "../../../lib/format";
import { type Rule, sampleNoun } from "./draft";

export const BASELINES = { usual: "that hour's usual", target: "the operator's target" };
const UNGROUPED_LABELS: Record<string, string> = { total: "All calls together", server: "The server" };
const LISTED_DESTINATIONS = 3;

function test({ condition, against = "value", threshold }: Rule, { label, unit }: FigureInfo): string {
  if (unit === "flag" && condition === "above" && threshold < 1) return label;
  if (against === "value") return `${label} ${condition} ${show(unit, threshold)}`;
  return `${label} ${condition} ${threshold === 1 ? "" : `${threshold} × `}${BASELINES[against]}`;
}

/** Like "ASR below 0.5 × that hour's usual over 15 min, on at least 20 attempts, for 5 min". */
export function conditionWords(rule: Rule, info: FigureInfo): string {
  const { window_min = 15, min_sample = 0, duration_s = 0 } = rule;
  const parts = [
    test(rule, info) + (hasWindow(info) ? ` over ${window_min} min` : ""),
    min_sample > 0 && sampleNoun(info) && `on at least ${decimal(min_sample)} ${sampleNoun(info)}`,
    duration_s > 0 && `for ${duration_s % 60 === 0 ? `${duration_s / 60} min` : `${duration_s} s`}`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** Says whether a figure is measured over a time window. The other figures describe the current state. */
export function hasWindow(info: FigureInfo): boolean {
  return (
    isOfCalls(info) || ["link_availability", "link_response_ms", "area_share", "probe_dropping"].includes(info.figure)
  );
}

/** Like "Each trunk, BURA only, outgoing, to premium, +53". */
export function scopeWords(rule: Rule, info: FigureInfo): string {
  const { group_by = "operator", operator, direction, destinations = [] } = rule;
  const each = isOfCalls(info) ? group_by : info.of;
  const more = destinations.length - LISTED_DESTINATIONS;
  const parts = [
    UNGROUPED_LABELS[each] ?? `Each ${each}`,
    operator && `${operator} only`,
    direction,
    destinations.length > 0 &&
      `to ${destinations.slice(0, LISTED_DESTINATIONS).join(", ")}${more > 0 ? ` and ${more} more` : ""}`,
  ];
  return parts.filter(Boolean).join(", ");
}
