import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import { bytes } from "../../../lib/format";
import { money, readAmount } from "../../../lib/money";
import { TextField } from "../../../parts/fields";
import { ErrorNotice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { FileButton } from "../../ledger/StoredFile";
import { at, type Comparison, isUnderWay, ROUTE, useCanChangeFigures, useChange, type View } from "../queries";
import { wordsFor } from "../words";
import { WorkStopped } from "../Work";

export function PackCard({ view, comparison: { report } }: { view: View; comparison: Comparison }): ReactNode {
  const { pack, dispute, currency } = view;
  const words = wordsFor(view.direction);
  const canChange = useCanChangeFigures(view);
  const [typed, setTyped] = useState((pack && dispute?.claimed) ?? report.claim ?? "");
  const [due, setDue] = useState("");
  const make = useChange(view, async () => {
    const request = { claimed: readAmount(typed), due_on: due || null };
    await body(api.POST(`${ROUTE}/pack`, { params: at(view), body: request }));
    setDue("");
  });
  const isBusy = make.isPending || isUnderWay(view.job);
  return (
    <Card title="The dispute pack" aside={!pack && "Not made yet"}>
      <div className="card-body stack">
        <p className="muted">
          One zip to send them: {words.letter} as a PDF, an Excel workbook with a sheet for each cause, and the disputed
          calls' signalling for their engineers.
        </p>
        {pack && (
          <div className="row" role="status">
            <FileButton primary file={pack} label="Download the dispute pack" />
            <span className="muted small">Zip, {bytes(pack.bytes)}</span>
          </div>
        )}
        {canChange && (
          <form
            className="stack"
            onSubmit={(event) => {
              event.preventDefault();
              if (!isBusy) make.mutate();
            }}
          >
            <div className="fields">
              <TextField
                label={`${words.claim}, without VAT (${currency})`}
                hint={report.claim && `The comparison suggests ${money(report.claim, currency)}.`}
                required
                inputMode="decimal"
                value={typed}
                onChange={setTyped}
              />
              <TextField
                label="Ask for a reply by"
                hint={`If empty, ${dispute?.due_on ?? "the end of the payment term"}.`}
                type="date"
                value={due}
                onChange={setDue}
              />
            </div>
            <div>
              <button className={pack ? undefined : "primary"} aria-disabled={isBusy}>
                {pack ? "Make the pack again" : "Make the dispute pack"}
              </button>
            </div>
          </form>
        )}
        <ErrorNotice error={make.error} />
        <WorkStopped view={view} of="pack" />
      </div>
    </Card>
  );
}
