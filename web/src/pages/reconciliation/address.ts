import { useParams } from "react-router";
import type { Schemas } from "../../api/types";
import { monthName } from "../../lib/month";
import { withParams } from "../../lib/url";
import type { Trail } from "../../parts/Page";
import { useWorkplace } from "../../shell/context";
import { type ReconciliationKey, reconciliationLink } from "../books/links";
import { operatorName } from "../books/words";
import { wordsFor } from "./words";

export type Step = 1 | 2 | 3;
export type Which = { cause: Schemas["Cause"] } | { pattern: Schemas["PatternKind"] };

export const stepLink = (key: ReconciliationKey, step: Step): string => withParams(reconciliationLink(key), { step });

export const comparedLink = (key: ReconciliationKey, which: Which): string =>
  withParams(`${reconciliationLink(key)}/calls`, which);

export const unreadLink = (key: ReconciliationKey): string => `${reconciliationLink(key)}/unread`;

/** The reconciliation that the address names, and the trail down to one of its steps. The server checks the key. */
export function useReconciliationKey(step: Step): { key: ReconciliationKey; title: string; trail: Trail } {
  const { operator = "", direction, month = "" } = useParams();
  const key = { operator, direction: direction as Schemas["Direction"], month };
  const name = operatorName(useWorkplace().site, operator);
  const title = `${name}, ${monthName(month)}: ${wordsFor(key.direction).subject.toLowerCase()}`;
  return {
    key,
    title,
    trail: [
      ["Reconciliation", "/reconciliations"],
      [title, stepLink(key, step)],
    ],
  };
}
