import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { counted } from "../../lib/format";
import { signedMoney } from "../../lib/money";
import { addMonths, monthName } from "../../lib/month";
import { Notice } from "../../parts/Notice";
import { billedCallsLink, type StatementKey, statementLink } from "../ledger/links";
import { loadStatement } from "../ledger/queries";
import { PAYERS } from "../ledger/words";

async function nextOpen({ operator, month }: StatementKey): Promise<StatementKey> {
  const next = { operator, month: addMonths(month, 1) };
  return (await loadStatement(next)).closed ? nextOpen(next) : next;
}

/** Shows the records that arrived after the month closed, and where they are billed. */
export function LateRecords({ statement }: { statement: Schemas["StatementView"] }): ReactNode {
  const { operator, month, late } = statement;
  const { data: next } = useQuery({
    queryKey: ["ledger", "next-open", operator, month],
    queryFn: () => nextOpen({ operator, month }),
  });
  return (
    <Notice>
      <strong>Records came or changed after this month was closed.</strong> They are an adjustment on{" "}
      {next ? <Link to={statementLink(next)}>the statement of {monthName(next.month)}</Link> : "the next statement"}. If
      they lower an invoice, a credit note on it can take them instead.
      <ul>
        {late.map(({ direction, payer, calls, amount, currency }) => {
          const words = `${counted(calls, `${direction} call`)}, ${signedMoney(amount, currency)}`;
          return (
            <li key={`${direction} ${payer}`}>
              {PAYERS[payer]}:{" "}
              {next ? <Link to={billedCallsLink(next, { direction, payer, late_of: month })}>{words}</Link> : words}
            </li>
          );
        })}
      </ul>
    </Notice>
  );
}
