// Each part of the page asks for the range, and for the same local times a week earlier.
import { keepPreviousData, useQuery, type UseQueryResult } from "@tanstack/react-query";
import { useSearchParams } from "react-router";
import { api, body } from "../../api/client";
import type { QosQuery, QosRow, Schemas } from "../../api/types";
import { type Period, periodParams, resolve, storedPeriod } from "../../lib/range";
import {
  type Coverage,
  coverageOf,
  periodsOf,
  type Timeline,
  timelineOf,
  timelineWeekEarlier,
  weekEarlier,
} from "../../lib/timeline";
import { pick } from "../../lib/url";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { FILTER_PARAMS } from "./selection";

export interface Compared<Data> {
  now: Data;
  before: Data;
}

export interface History extends Timeline, Coverage {
  blind: Period[];
  /** Undefined for a step without calls. */
  rows: (QosRow | undefined)[];
}

interface QualityRequest {
  period: Period;
  filters: QosQuery;
  signal: AbortSignal;
}

function useQualityQuery<Data>(key: unknown[], load: (request: QualityRequest) => Promise<Data>): UseQueryResult<Data> {
  const { site } = useAppContext();
  const { range, refetchInterval } = useRange();
  const filters = pick(useSearchParams()[0], FILTER_PARAMS);
  return useQuery({
    queryKey: ["quality", ...key, range, filters, range === "all" && storedPeriod(site)],
    queryFn: ({ signal }) => load({ period: resolve(range, site, Date.now()), filters, signal }),
    placeholderData: keepPreviousData,
    refetchInterval,
  });
}

async function loadRows({ period, filters, signal }: QualityRequest, grouping: QosQuery): Promise<QosRow[]> {
  const query = { ...filters, ...periodParams(period), ...grouping };
  return (await body(api.GET("/api/v1/qos", { params: { query }, signal }))).rows;
}

export function useGroups(group_by: Schemas["GroupBy"], load: boolean): UseQueryResult<Compared<QosRow[]> & QosQuery> {
  const { timezone } = useAppContext().site;
  return useQualityQuery([group_by, load], async (request) => {
    const [now, before] = await Promise.all([
      loadRows(request, { group_by, load }),
      loadRows({ ...request, period: weekEarlier(request.period, timezone) }, { group_by, load }),
    ]);
    return { now, before, group_by };
  });
}

async function loadHistory(request: QualityRequest, timeline: Timeline, load: boolean): Promise<History> {
  const { step, starts, parts } = timeline;
  const query = periodParams(request.period);
  const [{ blind }, ...rows] = await Promise.all([
    body(api.GET("/api/v1/probes", { params: { query }, signal: request.signal })),
    ...parts.map((period) => loadRows({ ...request, period }, { group_by: "total", step, load })),
  ]);
  const byStart = new Map(rows.flat().map((row) => [Date.parse(row.time ?? ""), row]));
  return {
    ...timeline,
    ...coverageOf(timeline, blind),
    blind: periodsOf(blind),
    rows: starts.map((start) => byStart.get(start)),
  };
}

export function useHistory(load: boolean): UseQueryResult<Compared<History>> {
  const { site } = useAppContext();
  return useQualityQuery(["history", load], async (request) => {
    const timeline = timelineOf(request.period, site);
    const earlier = { ...request, period: weekEarlier(request.period, site.timezone) };
    const [now, before] = await Promise.all([
      loadHistory(request, timeline, load),
      loadHistory(earlier, timelineWeekEarlier(timeline, site.timezone), load),
    ]);
    return { now, before };
  });
}

export function useCauses(): UseQueryResult<Schemas["CauseCount"][]> {
  return useQualityQuery(["causes"], async ({ period, filters, signal }) => {
    const query = { ...filters, ...periodParams(period) };
    return (await body(api.GET("/api/v1/qos/causes", { params: { query }, signal }))).rows;
  });
}
