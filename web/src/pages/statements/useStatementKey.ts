import { useParams } from "react-router";
import { monthName } from "../../lib/month";
import { withParams } from "../../lib/url";
import type { Breadcrumbs } from "../../parts/Page";
import { useAppContext } from "../../shell/context";
import { type StatementKey, statementLink } from "../ledger/links";
import { operatorName } from "../ledger/words";

/** Reads the statement's key from the URL, and builds the breadcrumbs to its page. */
export function useStatementKey(): { key: StatementKey; title: string; breadcrumbs: Breadcrumbs } {
  const { operator = "", month = "" } = useParams();
  const key = { operator, month };
  const title = `${operatorName(useAppContext().site, operator)}, ${monthName(month)}`;
  return {
    key,
    title,
    breadcrumbs: [
      ["Statements and invoices", withParams("/statements", { month })],
      [title, statementLink(key)],
    ],
  };
}
