// Loads the overview's figures, and lays them out by operator and step.
import { api, body } from "../../api/client";
import type { QosQuery, QosRow, Site } from "../../api/types";
import { type Period, periodParams } from "../../lib/range";
import { type Coverage, coverageOf, periodsOf, type Timeline, timelineOf } from "../../lib/timeline";
import { NO_OPERATOR } from "../../lib/words";

export interface OperatorFigures {
  code: string | null;
  name: string;
  /** This is the operator's index in the site file, so that its line looks the same under any filter. */
  styleIndex: number;
  total: QosRow;
  /** Undefined for a step without calls. */
  byStep: (QosRow | undefined)[];
}

export interface Figures extends Timeline, Coverage {
  blind: Period[];
  total?: QosRow;
  operators: OperatorFigures[];
}

export async function loadFigures(range: Period, filters: QosQuery, site: Site, signal: AbortSignal): Promise<Figures> {
  const timeline = timelineOf(range, site);
  const rows = async (period: Period, grouping: QosQuery): Promise<QosRow[]> => {
    const query = { ...filters, ...periodParams(period), ...grouping };
    return (await body(api.GET("/api/v1/qos", { params: { query }, signal }))).rows;
  };
  const [{ blind }, [total], totals, ...parts] = await Promise.all([
    body(api.GET("/api/v1/probes", { params: { query: periodParams(range) }, signal })),
    rows(range, { group_by: "total" }),
    rows(range, { group_by: "operator" }),
    ...timeline.parts.map((part) => rows(part, { group_by: "operator", step: timeline.step })),
  ]);
  const known = site.operators.map(({ code }) => code).sort();
  const operators = byOperator(totals, parts.flat(), timeline.starts, known);
  return { ...timeline, ...coverageOf(timeline, blind), blind: periodsOf(blind), total, operators };
}

export function byOperator(totals: QosRow[], stepRows: QosRow[], starts: number[], known: string[]): OperatorFigures[] {
  const codes = [...new Set([...known, ...totals.map((total) => total.operator ?? null)])];
  return totals.map((total) => {
    const code = total.operator ?? null;
    const own = stepRows.filter((row) => (row.operator ?? null) === code);
    const byStart = new Map(own.map((row) => [Date.parse(row.time ?? ""), row]));
    const byStep = starts.map((start) => byStart.get(start));
    return { code, name: code ?? NO_OPERATOR, styleIndex: codes.indexOf(code), total, byStep };
  });
}
