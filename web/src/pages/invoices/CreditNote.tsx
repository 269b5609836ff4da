import { useMutation, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Link, useNavigate } from "react-router";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { money, negate, readAmount, sign, sum, toCents } from "../../lib/money";
import { Confirm } from "../../parts/Confirm";
import { CheckField, ChoiceField, LinesField, TextField } from "../../parts/fields";
import { Notice } from "../../parts/Notice";
import { invoiceLink, reconciliationLink } from "../ledger/links";
import { reloadLedger, useStatement } from "../ledger/queries";

type Invoice = Schemas["IssuedInvoice"];

export function CreditNote({ invoice }: { invoice: Invoice }): ReactNode {
  const statement = useStatement(invoice).data;
  const [isOpen, setOpen] = useState(false);
  if (!statement) return null;
  const left = invoice.left?.subtotal ?? invoice.subtotal;
  const late = statement.late.filter((records) => records.invoice === invoice.number);
  if (sign(left) <= 0) return <span className="badge plain">Credited in full</span>;
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        Issue a credit note…
      </button>
      {isOpen && (
        <CreditForm
          invoice={invoice}
          left={left}
          overbilled={toCents(negate(sum(late.map(({ amount }) => amount))))}
          onClose={() => setOpen(false)}
        />
      )}
    </>
  );
}

interface FormProps {
  invoice: Invoice;
  /** This is the part of the invoice that earlier credit notes have not credited. */
  left: string;
  /** This is the amount by which late records lower the invoice. */
  overbilled: string;
  onClose: () => void;
}

function CreditForm({ invoice, left, overbilled, onClose }: FormProps): ReactNode {
  const { number, currency, operator, month } = invoice;
  const path = { operator, direction: "incoming", month } as const;
  // Without an agreement for incoming calls this fails, and then there is no dispute over the invoice either.
  const objection = useQuery({
    queryKey: ["ledger", "reconciliation", path],
    queryFn: () => body(api.GET("/api/v1/reconciliations/{operator}/{direction}/{month}", { params: { path } })),
    retry: false,
  }).data;
  const conceded = (objection?.currency === currency && objection.dispute?.settled) || "0";
  const [isBesides, setBesides] = useState(false);
  const navigate = useNavigate();
  const hasLate = sign(overbilled) > 0;
  const [what, setWhat] = useState<"late" | "amount">(hasLate ? "late" : "amount");
  const [typed, setTyped] = useState("");
  const [reason, setReason] = useState("");
  const takesLate = hasLate && what === "late";
  const issue = useMutation({
    mutationFn: () => {
      const request = takesLate
        ? { expected: overbilled, reason }
        : { amount: readAmount(typed), reason, besides_settlement: isBesides };
      return body(api.POST("/api/v1/invoices/{number}/credit-notes", { params: { path: { number } }, body: request }));
    },
    onSuccess: (note) => {
      void reloadLedger();
      return navigate(invoiceLink(note.number));
    },
    onError: reloadLedger,
  });
  return (
    <Confirm
      title={`Credit note on invoice ${number}`}
      action="Issue the credit note"
      status={issue}
      onConfirm={issue.mutate}
      onCancel={onClose}
    >
      {hasLate && (
        <ChoiceField
          label="What to credit"
          choices={[
            {
              value: "late",
              label: `The late and corrected records: ${money(overbilled, currency)}`,
              hint: "Without VAT. They then stay off the next statement.",
            },
            { value: "amount", label: "Another amount" },
          ]}
          value={what}
          onChange={setWhat}
        />
      )}
      {!takesLate && (
        <TextField
          label={`Amount without VAT (${currency})`}
          hint={`Up to ${money(left, currency)}. VAT is added as on the invoice.`}
          required
          inputMode="decimal"
          value={typed}
          onChange={setTyped}
        />
      )}
      {!takesLate && sign(conceded) > 0 && (
        <>
          <Notice tone="warn">
            <Link to={`${reconciliationLink(path)}?step=3`}>The dispute over this invoice</Link> is settled, and the{" "}
            {money(conceded, currency)} that we conceded are booked already.
          </Notice>
          <CheckField
            label="This is for something else, besides the settlement"
            value={isBesides}
            onChange={setBesides}
          />
        </>
      )}
      <LinesField
        label="Reason"
        hint="It is printed on the credit note."
        required
        value={reason}
        onChange={setReason}
      />
      <Notice tone="warn">
        <strong>This cannot be undone.</strong> The credit note takes the next number, and can be neither changed nor
        deleted.
      </Notice>
    </Confirm>
  );
}
