import { skipToken, useQuery, type UseQueryResult } from "@tanstack/react-query";
import { api, body } from "../../api/client";
import type { Import } from "../../api/types";
import { withParams } from "../../lib/url";

const POLL_MS = 400;

export function isUnderWay(job?: Import): boolean {
  return job?.state === "queued" || job?.state === "running";
}

/** Follows an import until it has ended. */
export function useImport(id?: string): UseQueryResult<Import> {
  return useQuery({
    queryKey: ["import", id],
    queryFn: id ? () => body(api.GET("/api/v1/imports/{id}", { params: { path: { id } } })) : skipToken,
    refetchInterval: (query) => isUnderWay(query.state.data) && POLL_MS,
  });
}

/** The address of an import's calls, if it has any. */
export function callsOf({ id, result }: Import): string | undefined {
  if (!result?.from || !result.to) return undefined;
  return withParams("/calls", { import: id, from: result.from, to: result.to });
}
