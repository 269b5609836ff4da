import { useParams } from "react-router";
import type { Schemas } from "../../api/types";
import { monthName } from "../../lib/month";
import { withParams } from "../../lib/url";
import type { Breadcrumbs } from "../../parts/Page";
import { useAppContext } from "../../shell/context";
import { type ReconciliationKey, reconciliationLink } from "../ledger/links";
import { operatorName } from "../ledger/words";
import { wordsFor } from "./words";

export type Step = 1 | 2 | 3;
export type Which = { cause: Schemas["Cause"] } | { pattern: Schemas["PatternKind"] };

export const stepLink = (key: ReconciliationKey, step: Step): string => withParams(reconciliationLink(key), { step });

export const comparedLink = (key: ReconciliationKey, which: Which): string =>
  withParams(`${reconciliationLink(key)}/calls`, which);

export const unreadLink = (key: ReconciliationKey): string => `${reconciliationLink(key)}/unread`;

/** Reads the reconciliation's key from the URL, and builds the breadcrumbs to a step. The server validates the key. */
export function useReconciliationKey(step: Step): { key: ReconciliationKey; title: string; breadcrumbs: Breadcrumbs } {
  const { operator = "", direction, month = "" } = useParams();
  const key = { operator, direction: direction as Schemas["Direction"], month };
  const name = operatorName(useAppContext().site, operator);
  const title = `${name}, ${monthName(month)}: ${wordsFor(key.direction).subject.toLowerCase()}`;
  return {
    key,
    title,
    breadcrumbs: [
      ["Reconciliation", "/reconciliations"],
      [title, stepLink(key, step)],
    ],
  };
}
