import { type UseMutationResult, useQuery, type UseQueryResult } from "@tanstack/react-query";
import { REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import type { Alert, Schemas } from "../../api/types";
import { useChange } from "../../api/useChange";
import { toIso } from "../../lib/zone";
import { useAppContext } from "../../shell/context";

/** Loads the open alerts, the latest first. */
export function useOpenAlerts(): UseQueryResult<Alert[]> {
  return useQuery({
    queryKey: ["alerts", "open"],
    queryFn: async ({ signal }) => {
      const { rows } = await body(
        api.GET("/api/v1/alerts", { params: { query: { from: toIso(Date.now()) } }, signal }),
      );
      return rows.filter(({ resolved_at }) => !resolved_at);
    },
    refetchInterval: REFRESH_MS,
  });
}

export function useRules(): UseQueryResult<Schemas["AlertRule"][]> {
  return useQuery({
    queryKey: ["alerts", "rules"],
    queryFn: async () => (await body(api.GET("/api/v1/alert-rules"))).rows,
  });
}

/** A change to an alert, a silence, a rule or a channel, after which they are all loaded again. */
export function useAlertChange<Input = void>(
  change: (input: Input) => Promise<unknown>,
  onDone?: () => void,
): UseMutationResult<void, Error, Input> {
  return useChange("alerts", change, onDone);
}

/** Whether the user may change alerts, silences and rules, and not only read them. */
export function useHandlesAlerts(): boolean {
  return ["admin", "noc"].includes(useAppContext().user.role);
}
