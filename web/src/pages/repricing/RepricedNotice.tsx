import type { ReactNode } from "react";
import { Link } from "react-router";
import { money } from "../../lib/money";
import { monthName } from "../../lib/month";
import { Notice } from "../../parts/Notice";
import { Warnings } from "../deck/Warnings";
import { invoiceLink, statementLink } from "../ledger/links";
import { useInvoice, useNextOpen } from "../ledger/queries";
import { bookingName, difference } from "./months";
import type { Repriced } from "./RepriceDialog";

/** Says what was booked, and leads to it. */
export function RepricedNotice({ agreement, month, change, creditNote, warnings }: Repriced): ReactNode {
  const next = useNextOpen({ operator: agreement.operator, month });
  const statement = next ? (
    <Link to={statementLink(next)}>The statement of {monthName(next.month)}</Link>
  ) : (
    "The next open statement"
  );
  const onStatement = change ? (
    <>
      {statement} has {bookingName(agreement, difference(change), agreement.settings.currency)}, without VAT.
    </>
  ) : (
    "There was nothing left to book."
  );
  return (
    <>
      <Notice tone="good">
        <strong>{monthName(month)} is priced again.</strong>{" "}
        {creditNote ? <Credited number={creditNote} /> : onStatement}
      </Notice>
      <Warnings warnings={warnings} />
    </>
  );
}

function Credited({ number }: { number: string }): ReactNode {
  const note = useInvoice(number).data;
  return (
    <>
      <Link to={invoiceLink(number)}>Credit note {number}</Link> is issued
      {note && ` for ${money(note.subtotal, note.currency)}, without VAT`}.
    </>
  );
}
