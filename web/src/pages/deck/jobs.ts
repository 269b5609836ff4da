import { skipToken, useQuery, type UseQueryResult } from "@tanstack/react-query";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import type { AgreementKey } from "../ledger/links";

export type Job = Schemas["DeckJob"];
export type DeckRequest = Omit<Schemas["DeckOrder"], "apply">;

const POLL_MS = 300;

export function isUnderWay(job?: Job): boolean {
  return job?.state === "queued" || job?.state === "running";
}

export function failureOf({ state, result, error }: Job): string | null | undefined {
  return state === "cancelled" ? "reading it was cancelled" : (result?.refusal ?? error);
}

export function startJob({ operator, direction }: AgreementKey, request: DeckRequest, apply: boolean): Promise<Job> {
  const params = { path: { operator, direction } };
  return body(api.POST("/api/v1/agreements/{operator}/{direction}/decks", { params, body: { ...request, apply } }));
}

/** Follows the reading of a deck until it has ended. */
export function useJob(id?: string): UseQueryResult<Job> {
  return useQuery({
    queryKey: ["deck", id],
    queryFn: id ? () => body(api.GET("/api/v1/decks/{id}", { params: { path: { id } } })) : skipToken,
    refetchInterval: (query) => isUnderWay(query.state.data) && POLL_MS,
  });
}

/** Previews a request, and again whenever it changes. Previews are not cached, because they go stale. */
export function usePreview(
  { operator, direction }: AgreementKey,
  request: DeckRequest,
): { job?: Job; error: Error | null } {
  const started = useQuery({
    queryKey: ["deck-preview", operator, direction, request],
    queryFn: () => startJob({ operator, direction }, request, false),
    staleTime: Infinity,
    gcTime: 0,
  });
  const job = useJob(started.data?.id);
  return { job: job.data, error: started.error ?? job.error };
}
