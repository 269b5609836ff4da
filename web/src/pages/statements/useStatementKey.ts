import { useParams } from "react-router";
import { monthName } from "../../lib/month";
import { withParams } from "../../lib/url";
import type { Trail } from "../../parts/Page";
import { useWorkplace } from "../../shell/context";
import { type StatementKey, statementLink } from "../books/links";
import { operatorName } from "../books/words";

/** The statement that the address names, and the trail down to its own page. */
export function useStatementKey(): { key: StatementKey; title: string; trail: Trail } {
  const { operator = "", month = "" } = useParams();
  const key = { operator, month };
  const title = `${operatorName(useWorkplace().site, operator)}, ${monthName(month)}`;
  return {
    key,
    title,
    trail: [
      ["Statements and invoices", withParams("/statements", { month })],
      [title, statementLink(key)],
    ],
  };
}
