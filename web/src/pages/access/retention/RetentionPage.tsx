import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { REFRESH_MS } from "../../../api/cache";
import { api, body } from "../../../api/client";
import { Loaded } from "../../../parts/Loaded";
import { AccessFrame } from "../AccessFrame";
import { DayRuns, DueRuns } from "./DayRuns";
import { RetentionForm } from "./RetentionForm";

export function RetentionPage(): ReactNode {
  const query = useQuery({
    queryKey: ["retention"],
    queryFn: () => body(api.GET("/api/v1/retention")),
    refetchInterval: ({ state }) => (state.data?.due.some((run) => !run.held_because) ? REFRESH_MS : false),
  });
  return (
    <AccessFrame>
      <Loaded query={query}>
        {({ settings, due, expired }) => (
          <>
            <RetentionForm saved={settings} />
            <DueRuns due={due} going="Being deleted" />
            <DayRuns title="Expired" runs={expired} />
            {expired.length === 0 && <p className="muted">Nothing has expired so far.</p>}
          </>
        )}
      </Loaded>
    </AccessFrame>
  );
}
