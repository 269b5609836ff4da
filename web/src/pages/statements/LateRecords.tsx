import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { counted } from "../../lib/format";
import { signedMoney } from "../../lib/money";
import { monthName } from "../../lib/month";
import { Notice } from "../../parts/Notice";
import { billedCallsLink, invoiceLink, type StatementKey, statementLink } from "../ledger/links";
import { useNextOpen } from "../ledger/queries";
import { PAYERS } from "../ledger/words";

interface Props {
  statement: StatementKey;
  late: Schemas["LateRecords"][];
}

/** Shows the corrections that came after the month closed, and where they are billed. */
export function LateRecords({ statement, late }: Props): ReactNode {
  const { month } = statement;
  const next = useNextOpen(statement);
  return (
    <Notice>
      <strong>Calls came, changed or were priced again after this month was closed.</strong> They are an adjustment on{" "}
      {next ? <Link to={statementLink(next)}>the statement of {monthName(next.month)}</Link> : "the next statement"}. If
      they lower an invoice, a credit note on it can take them instead.
      <ul>
        {late.map(({ direction, payer, calls, amount, currency, invoice }) => {
          const words = `${counted(calls, `${direction} call`)}, ${signedMoney(amount, currency)}`;
          return (
            <li key={`${direction} ${payer} ${invoice}`}>
              {PAYERS[payer]}:{" "}
              {next ? <Link to={billedCallsLink(next, { direction, payer, late_of: month })}>{words}</Link> : words}
              {invoice && (
                <>
                  , of <Link to={invoiceLink(invoice)}>invoice {invoice}</Link>
                </>
              )}
            </li>
          );
        })}
      </ul>
    </Notice>
  );
}
