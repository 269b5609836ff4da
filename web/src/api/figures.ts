import { queryOptions } from "@tanstack/react-query";
import { api, body } from "./client";

/** Every figure and its definition. Only a new site file changes them. */
export const figuresQuery = queryOptions({
  queryKey: ["figures"],
  queryFn: async () => (await body(api.GET("/api/v1/figures"))).rows,
  staleTime: 60_000,
});
