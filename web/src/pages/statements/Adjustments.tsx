import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { money, negate, readAmount, sign, toCents } from "../../lib/money";
import { monthName } from "../../lib/month";
import { Confirm } from "../../parts/Confirm";
import { ChoiceField, LinesField, TextField } from "../../parts/fields";
import { Icon } from "../../parts/Icon";
import type { StatementKey } from "../ledger/links";
import { reloadLedger, useAgreements } from "../ledger/queries";

export function AddAdjustment({ statement }: { statement: StatementKey }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const agreements = useAgreements().data?.rows.filter(({ operator }) => operator === statement.operator) ?? [];
  if (agreements.length === 0) return null;
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        <Icon name="plus" />
        Add an adjustment
      </button>
      {isOpen && <AdjustmentForm statement={statement} agreements={agreements} onClose={() => setOpen(false)} />}
    </>
  );
}

interface FormProps {
  statement: StatementKey;
  agreements: Schemas["StoredAgreement"][];
  onClose: () => void;
}

function AdjustmentForm({ statement, agreements, onClose }: FormProps): ReactNode {
  const [direction, setDirection] = useState(agreements[0]?.direction ?? "incoming");
  const [effect, setEffect] = useState<"raise" | "lower">("raise");
  const [typed, setTyped] = useState("");
  const [reason, setReason] = useState("");
  const add = useMutation({
    mutationFn: async () => {
      const size = readAmount(typed);
      if (sign(size) <= 0) throw new Error('Write an amount above 0. To take it off, choose "Lower it".');
      const request = { direction, amount: effect === "lower" ? negate(size) : size, reason };
      await body(
        api.POST("/api/v1/statements/{operator}/{month}/adjustments", { params: { path: statement }, body: request }),
      );
      await reloadLedger();
    },
    onSuccess: onClose,
  });
  const currency = agreements.find((agreement) => agreement.direction === direction)?.settings.currency;
  const sides = agreements.map(({ direction, operator }) => ({
    value: direction,
    label: direction === "incoming" ? `What ${operator} owes us` : `What we owe ${operator}`,
  }));
  return (
    <Confirm
      title={`Adjust ${monthName(statement.month)}`}
      action="Add the adjustment"
      status={add}
      onConfirm={add.mutate}
      onCancel={onClose}
    >
      <div className="fields">
        <ChoiceField label="Adjust" choices={sides} value={direction} onChange={setDirection} />
        <ChoiceField
          label="In which way"
          choices={[
            { value: "raise", label: "Raise it" },
            { value: "lower", label: "Lower it" },
          ]}
          value={effect}
          onChange={setEffect}
        />
      </div>
      <TextField
        label={`Amount without VAT (${currency})`}
        required
        inputMode="decimal"
        value={typed}
        onChange={setTyped}
      />
      <LinesField
        label="Reason"
        hint={`It is a line of the ${direction === "incoming" ? "invoice, so the partner will read it" : "statement"}. It can be removed until the month is closed.`}
        required
        value={reason}
        onChange={setReason}
      />
    </Confirm>
  );
}

export function RemoveAdjustment(props: {
  id: string;
  adjustment: Schemas["Adjustment"];
  currency: string;
}): ReactNode {
  const { id, adjustment, currency } = props;
  const [isAsking, setAsking] = useState(false);
  const remove = useMutation({
    mutationFn: () => body(api.DELETE("/api/v1/adjustments/{id}", { params: { path: { id } } })),
    onSuccess: reloadLedger,
  });
  return (
    <>
      <button type="button" className="quiet" onClick={() => setAsking(true)}>
        Remove
      </button>
      {isAsking && (
        <Confirm
          title="Remove this adjustment?"
          action="Remove the adjustment"
          status={remove}
          onConfirm={remove.mutate}
          onCancel={() => setAsking(false)}
        >
          <p>
            {adjustment.reason}: {money(toCents(adjustment.amount), currency)}
          </p>
        </Confirm>
      )}
    </>
  );
}
