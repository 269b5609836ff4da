import { useMutation, type UseMutationResult, useQuery, type UseQueryResult } from "@tanstack/react-query";
import { cache, REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import type { ReconciliationKey } from "../ledger/links";
import { useCanEditLedger } from "../ledger/roles";

export type View = Schemas["ReconciliationView"];
export type Comparison = Schemas["Comparison"];
export type Report = Schemas["ReconciliationReport"];
export type Job = Schemas["ReconciliationJob"];

export const ROUTE = "/api/v1/reconciliations/{operator}/{direction}/{month}";
const POLL_MS = 500;

/** The parameters of a request about this reconciliation. */
export const at = ({ operator, direction, month }: ReconciliationKey): { path: ReconciliationKey } => ({
  path: { operator, direction, month },
});

export const queryKey = (key: ReconciliationKey): unknown[] => ["ledger", "reconciliation", at(key).path];

export function isUnderWay(job?: Job | null): boolean {
  return job?.state === "queued" || job?.state === "running";
}

export function workOf({ kind, order }: Job): "comparison" | "repetition" | "pack" {
  if (kind === "pack") return kind;
  return order ? "comparison" : "repetition";
}

export function useReconciliation(key: ReconciliationKey): UseQueryResult<View> {
  return useQuery({
    queryKey: queryKey(key),
    queryFn: () => body(api.GET(ROUTE, { params: at(key) })),
    refetchInterval: ({ state }) => (isUnderWay(state.data?.job) ? POLL_MS : REFRESH_MS),
  });
}

/** The mutation stays pending until the page has reloaded. It reloads after an error too, as it may have been stale. */
export function useChange<Input = void, Output = unknown>(
  key: ReconciliationKey,
  send: (input: Input) => Promise<Output>,
): UseMutationResult<Output, Error, Input> {
  return useMutation({ mutationFn: send, onSettled: () => cache.invalidateQueries({ queryKey: queryKey(key) }) });
}

export function isFrozen({ dispute }: View): boolean {
  return dispute?.state === "sent" || dispute?.state === "settled";
}

export function useCanChangeFigures(view: View): boolean {
  return useCanEditLedger() && !isFrozen(view);
}

export function checkInvoice(
  key: ReconciliationKey,
  request: Schemas["InvoiceOrder"],
): Promise<Schemas["InvoiceAnswer"]> {
  return body(api.PUT(`${ROUTE}/invoice`, { params: at(key), body: request }));
}

export function compare(key: ReconciliationKey, request: Schemas["ComparisonOrder"]): Promise<View> {
  return body(api.POST(`${ROUTE}/comparison`, { params: at(key), body: request }));
}

export function changeDispute(key: ReconciliationKey, change: Schemas["DisputeChange"]): Promise<View> {
  return body(api.PUT(`${ROUTE}/dispute`, { params: at(key), body: change }));
}
