// Loads the overview's figures, and lays them out by operator and step.
import { api, body } from "../../api/client";
import type { QosQuery, QosRow, Site, Step } from "../../api/types";
import { type Period, periodParams, storedPeriod } from "../../lib/range";
import { split, stepFor, STEPS, stepStarts } from "../../lib/steps";
import { NO_OPERATOR } from "../../lib/words";
import { DAY } from "../../lib/zone";

export interface OperatorFigures {
  code: string | null;
  name: string;
  /** Its place among the site's operators, so that its line looks the same under any filter. */
  place: number;
  total: QosRow;
  /** Undefined for a step without calls. */
  byStep: (QosRow | undefined)[];
}

export interface Figures {
  step: Step;
  /** The first and the last are cut to the range. */
  steps: Period[];
  /** Which steps are cut noticeably short, or partly blind. */
  isPartial: boolean[];
  /** In which steps a probe was blind. */
  isBlind: boolean[];
  total?: QosRow;
  operators: OperatorFigures[];
}

/** The server answers for at most 3,000 steps at once, and old captures can lie further apart. */
const MOST_DAYS = 2900;

export async function loadFigures(range: Period, filters: QosQuery, site: Site, signal: AbortSignal): Promise<Figures> {
  const stored = storedPeriod(site) ?? { from: range.from, to: range.from };
  const isLong = range.to - range.from > MOST_DAYS * DAY;
  const charted = isLong ? { from: Math.max(range.from, stored.from), to: Math.min(range.to, stored.to) } : range;
  const step = stepFor(charted);
  const rows = async (period: Period, grouping: QosQuery): Promise<QosRow[]> => {
    const query = { ...filters, ...periodParams(period), ...grouping };
    return (await body(api.GET("/api/v1/qos", { params: { query }, signal }))).rows;
  };
  const [{ blind }, [total], totals, ...parts] = await Promise.all([
    body(api.GET("/api/v1/probes", { params: { query: periodParams(range) }, signal })),
    rows(range, { group_by: "total" }),
    rows(range, { group_by: "operator" }),
    ...split(charted, MOST_DAYS, site.timezone).map((part) => rows(part, { group_by: "operator", step })),
  ]);
  const starts = stepStarts(charted, step, site.timezone);
  const steps = starts.map((start, at) => ({ from: Math.max(start, charted.from), to: starts[at + 1] ?? charted.to }));
  const known = site.operators.map(({ code }) => code).sort();
  const gaps = blind.map(({ from, to }) => ({ from: Date.parse(from), to: Date.parse(to) }));
  const blindFor = steps.map(({ from, to }) =>
    gaps.reduce((sum, gap) => sum + Math.max(0, Math.min(to, gap.to) - Math.max(from, gap.from)), 0),
  );
  const isPartial = steps.map(({ from, to }, at) => to - from - (blindFor[at] ?? 0) < 0.9 * STEPS[step].length);
  const isBlind = blindFor.map((length) => length > 0);
  return { step, steps, isPartial, isBlind, total, operators: byOperator(totals, parts.flat(), starts, known) };
}

export function byOperator(totals: QosRow[], stepRows: QosRow[], starts: number[], known: string[]): OperatorFigures[] {
  const codes = [...new Set([...known, ...totals.map((total) => total.operator ?? null)])];
  return totals.map((total) => {
    const code = total.operator ?? null;
    const own = stepRows.filter((row) => (row.operator ?? null) === code);
    const byStart = new Map(own.map((row) => [Date.parse(row.time ?? ""), row]));
    const byStep = starts.map((start) => byStart.get(start));
    return { code, name: code ?? NO_OPERATOR, place: codes.indexOf(code), total, byStep };
  });
}
