import { useQuery, type UseQueryResult } from "@tanstack/react-query";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";

export function useArchives(): UseQueryResult<Schemas["ArchivedMonths"]> {
  return useQuery({ queryKey: ["ledger", "archives"], queryFn: () => body(api.GET("/api/v1/archives")) });
}
