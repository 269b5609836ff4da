import { type ReactNode, useState } from "react";
import { money, readAmount } from "../../../lib/money";
import { Confirm } from "../../../parts/Confirm";
import { TextField } from "../../../parts/fields";
import { changeDispute, isFrozen, useChange, type View } from "../queries";
import { wordsFor } from "../words";

export function claimHint({ stake: { claim, limit }, currency }: View): string {
  const most = `It can be at most ${money(limit, currency)}.`;
  return claim == null || claim === limit ? most : `We suggest ${money(claim, currency)}. ${most}`;
}

/** Opens a dispute without a pack, or changes its amount and due date. */
export function Terms({ view, onClose }: { view: View; onClose: () => void }): ReactNode {
  const { dispute, pack, stake } = view;
  const [typed, setTyped] = useState(dispute?.claimed ?? stake.claim ?? "");
  const [due, setDue] = useState(dispute?.due_on ?? "");
  const save = useChange(view, async () =>
    changeDispute(view, { claimed: isFrozen(view) ? null : readAmount(typed), due_on: due || null }),
  );
  return (
    <Confirm
      title={dispute ? "Change the dispute" : "Open a dispute"}
      action={dispute ? "Save the changes" : "Open the dispute"}
      status={save}
      onConfirm={() => save.mutate(undefined, { onSuccess: onClose })}
      onCancel={onClose}
    >
      {!isFrozen(view) && (
        <TextField
          label={`${wordsFor(view.direction).claim}, without VAT (${view.currency})`}
          hint={claimHint(view)}
          required
          inputMode="decimal"
          value={typed}
          onChange={setTyped}
        />
      )}
      <TextField label="Due on" type="date" required={Boolean(dispute?.due_on)} value={due} onChange={setDue} />
      {pack && !isFrozen(view) && (
        <p className="muted">With another amount, the pack has to be made again before it is sent.</p>
      )}
    </Confirm>
  );
}
