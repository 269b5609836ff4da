import { keepPreviousData, queryOptions, useQuery, type UseQueryResult } from "@tanstack/react-query";
import { cache, REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { BUSY_MS } from "../ledger/queries";

export const versionsQuery = queryOptions({
  queryKey: ["site-versions"],
  queryFn: ({ signal }) => body(api.GET("/api/v1/site/versions", { signal })),
  refetchInterval: ({ state: { data } }) => (data?.reassignment ? BUSY_MS : REFRESH_MS),
});

/** A version's text never changes. Version 0 is the empty text before the first. */
export function useText(version: number): UseQueryResult<Schemas["SiteText"]> {
  return useQuery({
    queryKey: ["site-text", version],
    queryFn: async () =>
      version === 0 ? { version, text: "" } : body(api.GET("/api/v1/site/file", { params: { query: { version } } })),
    placeholderData: keepPreviousData,
    staleTime: "static",
  });
}

export function useUnknownPeers(): UseQueryResult<Schemas["UnknownPeer"][]> {
  return useQuery({
    queryKey: ["unknown-peers"],
    queryFn: async ({ signal }) => (await body(api.GET("/api/v1/site/unknown-peers", { signal }))).rows,
  });
}

/** Names, times and figures on every page depend on the site file. */
export function reloadEverything(): Promise<void> {
  return cache.invalidateQueries();
}
