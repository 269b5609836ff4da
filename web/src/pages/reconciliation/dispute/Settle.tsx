import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import type { Schemas } from "../../../api/types";
import { sentence } from "../../../lib/format";
import { minus, money, readAmount, readDecimal, sum } from "../../../lib/money";
import { daysName, monthName } from "../../../lib/month";
import { Confirm } from "../../../parts/Confirm";
import { CheckField, ChoiceField, TextField } from "../../../parts/fields";
import { Notice } from "../../../parts/Notice";
import { reloadLedger } from "../../ledger/queries";
import { unpricedName } from "../OurSide";
import { at, changeDispute, queryKey, ROUTE, useChange, type View } from "../queries";
import { wordsFor } from "../words";
import { Booked } from "./Booked";

interface Props {
  view: View;
  dispute: Schemas["Dispute"];
  onClose: () => void;
}

export function Settle({ view, dispute: { claimed }, onClose }: Props): ReactNode {
  const { currency, stake, our_invoice, credit_notes } = view;
  const words = wordsFor(view.direction);
  const [typed, setTyped] = useState("");
  const [booking, setBooking] = useState<Schemas["Booking"]>("adjustment");
  const [countsNotes, setCountsNotes] = useState(true);
  const proposal = { agreed_total: readDecimal(typed, 2) ?? "", booking, besides_credit_notes: !countsNotes };
  const preview = useQuery({
    queryKey: [...queryKey(view), "settlement", proposal, stake.ours],
    queryFn: () => body(api.GET(`${ROUTE}/settlement`, { params: { ...at(view), query: proposal } })),
    enabled: proposal.agreed_total !== "",
    retry: false,
  });
  const settle = useChange(view, async () => {
    const agreed_total = readAmount(typed);
    if (!preview.data) throw preview.error ?? new Error("Wait until it shows what will be booked.");
    // With the concession that was shown, the server refuses if our figure has changed since.
    await changeDispute(view, { ...proposal, state: "settled", agreed_total, settled: preview.data.conceded });
    void reloadLedger();
  });
  const most = stake.theirs == null ? claimed : stake.limit;
  const inFull = words.cost > 0 ? sum([stake.ours, most]) : minus(stake.ours, most);
  const period = stake.days.length > 0 ? daysName(stake.days) : monthName(view.month);
  return (
    <Confirm
      title={`Settle the dispute over ${money(claimed, currency)}?`}
      action="Settle for good"
      status={{ isPending: settle.isPending, error: preview.error ? null : settle.error }}
      onConfirm={() => settle.mutate(undefined, { onSuccess: onClose })}
      onCancel={onClose}
    >
      <TextField
        label={`Agreed total, without VAT (${currency})`}
        hint={`What ${words.payer} for the calls of ${period} in all: ${stake.ours} if our figure stands, and ${inFull} if we give way in full.`}
        required
        inputMode="decimal"
        value={typed}
        onChange={setTyped}
      />
      {credit_notes.length > 0 && (
        <CheckField
          label="The credit notes that we have issued are part of this settlement"
          hint={credit_notes.map(({ number, amount }) => `${number} for ${money(amount, currency)}`).join(", ")}
          value={countsNotes}
          onChange={setCountsNotes}
        />
      )}
      {our_invoice && (
        <ChoiceField
          label="How to book what we concede"
          choices={[
            { value: "adjustment", label: "An adjustment", hint: "It lowers our next invoice." },
            { value: "credit_note", label: "A credit note", hint: `It is issued now, on invoice ${our_invoice}.` },
          ]}
          value={booking}
          onChange={setBooking}
        />
      )}
      <div role="status" className="stack">
        {preview.data && (
          <>
            <strong>What will be booked</strong>
            <Booked view={view} settlement={preview.data} />
          </>
        )}
        {preview.error && <p className="notice bad">{sentence(preview.error.message)}</p>}
      </div>
      {stake.unpriced.calls > 0 && (
        <Notice tone="warn">
          {unpricedName(stake.unpriced)}. Once they have one, they are billed on top of the agreed total.
        </Notice>
      )}
      <Notice tone="warn">
        <strong>This cannot be undone.</strong> The dispute can then no longer be changed.
      </Notice>
    </Confirm>
  );
}
