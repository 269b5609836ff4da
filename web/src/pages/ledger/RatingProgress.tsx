import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useRef } from "react";
import { REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import { counted, decimal } from "../../lib/format";
import { JobProgress } from "../../parts/JobProgress";
import { Notice } from "../../parts/Notice";
import { BUSY_MS, reloadLedger } from "./queries";

/** A queue shorter than this is not reported, because live calls always keep a few waiting. */
const BACKLOG = 500;
/** The number of progress bars is limited, because a new site file reprices every agreement at once. */
const MOST_BARS = 2;

/** Warns that calls are still being priced, and reloads the figures when pricing ends. */
export function RatingProgress({ operator }: { operator?: string }): ReactNode {
  const { data } = useQuery({
    queryKey: ["ledger", "rating"],
    queryFn: () => body(api.GET("/api/v1/rating")),
    refetchInterval: ({ state: { data } }) => (data?.reratings.length || data?.queued_calls ? BUSY_MS : REFRESH_MS),
  });
  const reratings = data?.reratings.filter((rerating) => !operator || rerating.operator === operator) ?? [];
  const left = reratings.reduce((sum, { calls, calls_done }) => sum + Math.max(0, calls - calls_done), 0);
  const queued = data?.queued_calls ?? 0;

  const isBusy = reratings.length > 0 || queued >= BACKLOG;
  const wasBusy = useRef(false);
  useEffect(() => {
    if (wasBusy.current && !isBusy) void reloadLedger();
    wasBusy.current = isBusy;
  }, [isBusy]);

  return (
    <>
      {reratings.length > MOST_BARS ? (
        <JobProgress
          label={`Pricing the calls of ${reratings.length} agreements again: ${counted(left, "call")} to go`}
        />
      ) : (
        reratings.map(({ operator, direction, reason, calls, calls_done }) => (
          <JobProgress
            key={`${operator} ${direction}`}
            label={`Pricing the ${direction} calls of ${operator} again, because ${reason}: ${decimal(calls_done)} of ${counted(calls, "call")}`}
            fraction={calls > 0 ? Math.min(1, calls_done / calls) : undefined}
          />
        ))
      )}
      {queued >= BACKLOG && (
        <Notice>{counted(queued, "new call")} are being priced, so the figures of open months may still rise.</Notice>
      )}
    </>
  );
}
