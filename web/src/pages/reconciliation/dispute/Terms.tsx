import { type ReactNode, useState } from "react";
import { readAmount } from "../../../lib/money";
import { Confirm } from "../../../parts/Confirm";
import { TextField } from "../../../parts/fields";
import { changeDispute, isFrozen, useChange, type View } from "../queries";
import { wordsFor } from "../words";

/** Opens a dispute without a pack, or changes its amount and due date. */
export function Terms({ view, onClose }: { view: View; onClose: () => void }): ReactNode {
  const { dispute, comparison, invoice, pack } = view;
  const check = invoice?.check.verdict === "accept" ? undefined : invoice?.check;
  const usual = dispute?.claimed ?? comparison?.report.claim ?? check?.total.difference.replace("-", "");
  const [typed, setTyped] = useState(usual ?? "");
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
          required
          inputMode="decimal"
          value={typed}
          onChange={setTyped}
        />
      )}
      <TextField label="Due on" type="date" required={Boolean(dispute?.due_on)} value={due} onChange={setDue} />
      {pack && <p className="muted">The pack that is made keeps the amount and the date that it states.</p>}
    </Confirm>
  );
}
