import { type ReactNode, useState } from "react";
import type { Schemas } from "../../../api/types";
import { minus, money, readAmount, readDecimal, sign } from "../../../lib/money";
import { Confirm } from "../../../parts/Confirm";
import { TextField } from "../../../parts/fields";
import { Notice } from "../../../parts/Notice";
import { changeDispute, useChange, type View } from "../queries";
import { wordsFor } from "../words";

interface Props {
  view: View;
  dispute: Schemas["Dispute"];
  onClose: () => void;
}

export function Settle({ view, dispute: { claimed }, onClose }: Props): ReactNode {
  const { currency } = view;
  const words = wordsFor(view.direction);
  const [typed, setTyped] = useState("");
  const settle = useChange(view, async () => changeDispute(view, { state: "settled", settled: readAmount(typed) }));
  const effect = (amount: string): string => {
    if (sign(amount) === 0) return "Our own figure stands, and no statement changes.";
    const way = sign(amount) === words.cost ? "raises" : "lowers";
    const excess = sign(minus(amount, claimed)) > 0 ? " That is more than the whole dispute is over." : "";
    return `This ${way} ${words.concession} by ${money(amount.replace("-", ""), currency)}.${excess}`;
  };
  const amount = readDecimal(typed, 2);
  return (
    <Confirm
      title={`Settle the dispute over ${money(claimed, currency)}?`}
      action="Settle for good"
      status={settle}
      onConfirm={() => settle.mutate(undefined, { onSuccess: onClose })}
      onCancel={onClose}
    >
      <TextField
        label={`${words.conceded}, without VAT (${currency})`}
        hint={`${words.noConcession} Write ${claimed} if we give way in full.`}
        required
        inputMode="decimal"
        value={typed}
        onChange={setTyped}
      />
      <p role="status">{amount && <strong>{effect(amount)}</strong>}</p>
      <Notice tone="warn">
        <strong>This cannot be undone.</strong> The amount goes on the next open statement, and the dispute can no
        longer be changed.
      </Notice>
    </Confirm>
  );
}
