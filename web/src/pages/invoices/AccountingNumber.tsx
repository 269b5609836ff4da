import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { Confirm } from "../../parts/Confirm";
import { TextField } from "../../parts/fields";
import { reloadLedger } from "../ledger/queries";
import { useCanEditLedger } from "../ledger/roles";

export function AccountingNumber({ invoice }: { invoice: Schemas["IssuedInvoice"] }): ReactNode {
  const { number, accounting_number: recorded } = invoice;
  const canEditLedger = useCanEditLedger();
  const [typed, setTyped] = useState<string>();
  const save = useMutation({
    mutationFn: (accounting_number: string) =>
      body(
        api.PUT("/api/v1/invoices/{number}/accounting-number", {
          params: { path: { number } },
          body: { accounting_number },
        }),
      ),
    onSuccess: async () => {
      await reloadLedger();
      setTyped(undefined);
    },
  });
  if (!canEditLedger) return recorded ?? "Not recorded";
  return (
    <div className="row">
      {recorded}
      <button type="button" onClick={() => setTyped(recorded ?? "")}>
        {recorded ? "Change…" : "Record…"}
      </button>
      {typed !== undefined && (
        <Confirm
          title="Record the accounting system's number"
          action="Save the number"
          status={save}
          onConfirm={() => save.mutate(typed)}
          onCancel={() => setTyped(undefined)}
        >
          <TextField
            label={`Number of ${number} in the accounting system`}
            hint="The document and its files do not change. Leave it empty to remove the number."
            maxLength={64}
            value={typed}
            onChange={setTyped}
          />
        </Confirm>
      )}
    </div>
  );
}
