// Loads the ranked findings, and finds the calls behind one.
import { api, body } from "../../api/client";
import type { CallQuery, Schemas } from "../../api/types";
import { NO_SUBJECT } from "../../lib/findings";
import { type Period, periodParams } from "../../lib/range";

export type Ranked = Schemas["FindingCount"] & {
  /** Of the operator's attempts in the range. */
  share?: number;
};

export interface Ranking {
  rows: Ranked[];
  truncated: boolean;
  hasCalls: boolean;
}

export async function loadRanking(period: Period, operator: string | undefined, signal: AbortSignal): Promise<Ranking> {
  const query = { ...periodParams(period), operator };
  const [{ rows, truncated }, totals] = await Promise.all([
    body(api.GET("/api/v1/findings", { params: { query }, signal })),
    body(api.GET("/api/v1/qos", { params: { query: { ...query, group_by: "operator" } }, signal })),
  ]);
  const withShare = (row: Schemas["FindingCount"]): Ranked => {
    const attempts = totals.rows.find(({ operator }) => operator === row.operator)?.attempts;
    return { ...row, share: attempts ? row.calls / attempts : undefined };
  };
  return { rows: rows.map(withShare), truncated, hasCalls: totals.rows.length > 0 };
}

export function searchOf({ operator, rule, subject, sent_by, from, to }: Ranked): CallQuery {
  return { operator, rule, subject: subject ?? NO_SUBJECT, sent_by, from, to };
}

/** The id of the latest call with this finding. */
export async function findExample(row: Ranked): Promise<string> {
  const { rows } = await body(api.GET("/api/v1/cdrs", { params: { query: { ...searchOf(row), limit: 1 } } }));
  if (!rows[0]) throw new Error("No call with this finding is stored any more.");
  return rows[0].id;
}
