import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useRef } from "react";
import { REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import { counted, decimal } from "../../lib/format";
import { JobProgress } from "../../parts/JobProgress";
import { Notice } from "../../parts/Notice";
import { BUSY_MS, reloadBooks } from "./queries";

/** A shorter queue is the ordinary flow of live calls. */
const BACKLOG = 500;
/** A new site file has every agreement priced again. */
const MOST_BARS = 2;

/** Says that figures are still moving, and reloads them once they have settled. */
export function RatingProgress({ operator }: { operator?: string }): ReactNode {
  const { data } = useQuery({
    queryKey: ["books", "rating"],
    queryFn: () => body(api.GET("/api/v1/rating")),
    refetchInterval: ({ state: { data } }) => (data?.reratings.length || data?.queued_calls ? BUSY_MS : REFRESH_MS),
  });
  const reratings = data?.reratings.filter((rerating) => !operator || rerating.operator === operator) ?? [];
  const left = reratings.reduce((sum, { calls, calls_done }) => sum + Math.max(0, calls - calls_done), 0);
  const queued = data?.queued_calls ?? 0;

  const isBusy = reratings.length > 0 || queued >= BACKLOG;
  const wasBusy = useRef(false);
  useEffect(() => {
    if (wasBusy.current && !isBusy) void reloadBooks();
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
