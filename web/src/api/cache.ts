import { MutationCache, QueryCache, QueryClient, queryOptions } from "@tanstack/react-query";
import { api, ApiError, body, hasStatus } from "./client";
import type { Principal } from "./types";

/** How often a view of the present reloads itself. */
export const REFRESH_MS = 10_000;

/** Null while nobody is signed in. */
export const sessionQuery = queryOptions({
  queryKey: ["session"],
  queryFn: (): Promise<Principal | null> =>
    body(api.GET("/api/v1/session")).catch((error: unknown) => {
      if (hasStatus(error, 401)) return null;
      throw error;
    }),
  staleTime: Infinity,
});

export const siteQuery = queryOptions({
  queryKey: ["site"],
  queryFn: () => body(api.GET("/api/v1/site")),
  refetchInterval: REFRESH_MS,
});

function noticeExpiry(error: Error): void {
  if (hasStatus(error, 401)) cache.setQueryData(sessionQuery.queryKey, null);
}

const isRefusal = (error: Error): boolean => error instanceof ApiError && error.status >= 400 && error.status < 500;

export const cache: QueryClient = new QueryClient({
  queryCache: new QueryCache({ onError: noticeExpiry }),
  mutationCache: new MutationCache({ onError: noticeExpiry }),
  // The server may well be reachable on a host that the browser takes to be offline.
  defaultOptions: {
    queries: { networkMode: "always", retry: (failures, error) => failures < 1 && !isRefusal(error) },
    mutations: { networkMode: "always" },
  },
});

/** Changes who is signed in, and forgets what the previous user loaded. */
export async function setUser(user: Principal): Promise<void> {
  // A question from before the sign-in may still be under way, and its late 401 would undo it.
  await cache.cancelQueries();
  cache.removeQueries({ predicate: (query) => query.queryKey[0] !== "session" });
  cache.setQueryData(sessionQuery.queryKey, user);
}

/** The same user has signed in again. The page stays as it is, and what has failed to load is loaded again. */
export async function resumeUser(user: Principal): Promise<void> {
  await cache.cancelQueries();
  cache.setQueryData(sessionQuery.queryKey, user);
  void cache.invalidateQueries({ predicate: (query) => query.state.error !== null || query.state.data === undefined });
}
