import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { money } from "../../lib/money";
import { bookedAmount } from "../invoices/amounts";
import { invoiceLink } from "../ledger/links";
import { useInvoice } from "../ledger/queries";

/** Lists a statement's invoices and credit notes. Amounts are loaded only where a credit note has changed them. */
export function Documents({ statement }: { statement: Schemas["StatementSummary"] }): ReactNode {
  const { invoices, credit_notes } = statement;
  return invoices.map((number) => (
    <div key={number}>
      <Link to={invoiceLink(number)}>{number}</Link>{" "}
      {credit_notes.includes(number) && <span className="badge info">Credit note</span>}
      {credit_notes.length > 0 && <Amount number={number} />}
    </div>
  ));
}

function Amount({ number }: { number: string }): ReactNode {
  const invoice = useInvoice(number).data;
  if (!invoice) return null;
  const { left, currency } = invoice;
  return (
    <div className="muted small">
      {left ? `${money(left.subtotal, currency)} left` : bookedAmount(invoice, "subtotal")}
    </div>
  );
}
