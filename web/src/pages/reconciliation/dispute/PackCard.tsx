import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import { bytes } from "../../../lib/format";
import { readAmount } from "../../../lib/money";
import { useUnsavedForm } from "../../../lib/unsaved";
import { TextField } from "../../../parts/fields";
import { ErrorNotice, Notice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { FileButton } from "../../ledger/StoredFile";
import { at, isFrozen, isUnderWay, ROUTE, useCanChangeFigures, useChange, type View } from "../queries";
import { OUT_OF_DATE, OUTDATED_BY, wordsFor } from "../words";
import { WorkStopped } from "../Work";
import { claimHint } from "./Terms";

export function PackCard({ view }: { view: View }): ReactNode {
  const { pack, dispute, currency, comparison, stake, out_of_date: stale } = view;
  const hasOldResults = Boolean(stale.invoice ?? stale.comparison);
  const letter = view.history.find(({ files }) => files[0]?.id === pack?.id)?.files[1];
  const words = wordsFor(view.direction);
  const canChange = useCanChangeFigures(view) && !hasOldResults;
  const keepsClaim = pack && stale.pack !== "check" && !hasOldResults;
  const [typed, setTyped] = useState((keepsClaim ? dispute?.claimed : stake.claim) ?? "");
  const [due, setDue] = useState("");
  const make = useChange(view, async () => {
    const request = { claimed: readAmount(typed), due_on: due || null };
    await body(api.POST(`${ROUTE}/pack`, { params: at(view), body: request }));
    setDue("");
  });
  const { onChange } = useUnsavedForm(make);
  const isBusy = make.isPending || isUnderWay(view.job);
  return (
    <Card title="The dispute pack" aside={pack ? stale.pack && OUT_OF_DATE : "Not made yet"}>
      <div className="card-body stack">
        <p className="muted">
          {comparison
            ? `One zip to send them: ${words.letter} as a PDF, an Excel workbook with a sheet for each cause, and the disputed calls' signalling for their engineers.`
            : `Without their calls it is one letter to send them: ${words.letter} as a PDF, with their totals beside ours.`}
        </p>
        {stale.pack && (
          <Notice tone="warn">
            <strong>The pack is out of date, so do not send it.</strong> {OUTDATED_BY[stale.pack]} The history keeps it.
          </Notice>
        )}
        {hasOldResults && !isFrozen(view) && <p>Bring the results up to date first, and then make the pack.</p>}
        {!comparison && letter && !stale.pack && (
          <div className="row" role="status">
            <FileButton primary file={letter} label="Download the letter" />
          </div>
        )}
        {comparison && pack && !stale.pack && (
          <div className="row" role="status">
            <FileButton primary file={pack} label="Download the dispute pack" />
            <span className="muted small">Zip, {bytes(pack.bytes)}</span>
          </div>
        )}
        {canChange && (
          <form
            className="stack"
            onChange={onChange}
            onSubmit={(event) => {
              event.preventDefault();
              if (!isBusy) make.mutate();
            }}
          >
            <div className="fields">
              <TextField
                label={`${words.claim}, without VAT (${currency})`}
                hint={claimHint(view)}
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
              <button className={pack && !stale.pack ? undefined : "primary"} aria-disabled={isBusy}>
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
