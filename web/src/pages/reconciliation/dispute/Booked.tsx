import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../../api/types";
import { money, sign } from "../../../lib/money";
import { monthName } from "../../../lib/month";
import { invoiceLink, statementLink } from "../../ledger/links";
import type { View } from "../queries";
import { wordsFor } from "../words";

/** Says where each part of an agreed total is booked, before settling and after it. */
export function Booked({ view, settlement }: { view: View; settlement: Schemas["DisputeSettlement"] }): ReactNode {
  const { ours, credited, earlier_credit_notes, booked, statement, invoice, credit_note } = settlement;
  const amount = (of: string): ReactNode => <strong>{money(of, view.currency)}</strong>;
  const beyond = settlement.credited_beyond ?? "0";
  const words = wordsFor(view.direction);
  return (
    <ul className="booked">
      <li>Our own figure of {amount(ours)} stays on our statements, with any late records.</li>
      {sign(credited) > 0 && (
        <li>
          {amount(credited)} are credited already, by {earlier_credit_notes.join(", ")}, and not booked again.
        </li>
      )}
      {sign(beyond) > 0 && (
        <li>They credit {amount(beyond)} more than is agreed, which only an adjustment takes back.</li>
      )}
      {statement && (
        <li>
          An adjustment on the statement of{" "}
          <Link to={statementLink({ operator: view.operator, month: statement })}>{monthName(statement)}</Link>{" "}
          {words.concession} by {amount(booked)}.
        </li>
      )}
      {invoice && (
        <li>
          {credit_note ? <Link to={invoiceLink(credit_note)}>Credit note {credit_note}</Link> : "A credit note"} takes{" "}
          {amount(booked)} and their VAT off invoice {invoice}. No statement changes.
        </li>
      )}
      {sign(booked) === 0 && <li>Nothing more is booked.</li>}
    </ul>
  );
}
