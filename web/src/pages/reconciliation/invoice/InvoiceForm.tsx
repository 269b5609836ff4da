import { type ReactNode, useState } from "react";
import type { Schemas } from "../../../api/types";
import { sentence } from "../../../lib/format";
import { money, toCents } from "../../../lib/money";
import { useUnsavedForm } from "../../../lib/unsaved";
import { TextField } from "../../../parts/fields";
import { JobProgress } from "../../../parts/JobProgress";
import { ErrorNotice, Notice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { Upload } from "../../../parts/Upload";
import { checkInvoice, useChange, type View } from "../queries";
import { useUploads } from "../useUploads";
import { wordsFor } from "../words";
import { type Draft, toDraft, toRequest } from "./draft";
import { UsageReading } from "./UsageReading";

export function InvoiceForm({ view }: { view: View }): ReactNode {
  const { invoice, currency, direction, ours } = view;
  const [draft, setDraft] = useState(toDraft(invoice));
  const [refused, setRefused] = useState<Schemas["InvoiceAnswer"]>();
  const edit = (changes: Partial<Draft>): void => setDraft((old) => ({ ...old, ...changes }));
  const uploads = useUploads();
  const check = useChange(view, async (files: File[]) => {
    if (files.length > 1) throw new Error("Drop one usage report. Their lists of calls belong in step 2.");
    const [file] = await uploads.send(files);
    const changes = file ? { file, corrections: {} } : {};
    edit(changes);
    const answer = await checkInvoice(view, toRequest({ ...draft, ...changes }));
    setRefused(answer.refusal ? answer : undefined);
  });
  const { onChange } = useUnsavedForm(check);
  const field = (name: "amount" | "minutes" | "calls", label: string): ReactNode => (
    <TextField label={label} inputMode="decimal" value={draft[name]} onChange={(text) => edit({ [name]: text })} />
  );
  const reading = refused ? refused.reading : draft.file?.id === invoice?.file?.id && invoice?.reading;
  const remove = (): void => {
    edit({ file: null, corrections: {} });
    setRefused(undefined);
  };
  return (
    <Card title="Their figures" aside={`Our calls come to ${money(toCents(ours.amount), currency)} without VAT`}>
      <form
        className="card-body stack"
        onChange={onChange}
        onSubmit={(event) => {
          event.preventDefault();
          if (!check.isPending) check.mutate([]);
        }}
      >
        <div className="side-by-side small-upload">
          <div className="stack">
            <div className="fields">
              {field("amount", `Amount without VAT (${currency})`)}
              {field("minutes", "Minutes")}
              {field("calls", "Calls")}
              <TextField
                label={wordsFor(direction).reference}
                maxLength={64}
                value={draft.reference}
                onChange={(reference) => edit({ reference })}
              />
            </div>
            <p className="muted small">
              Type the amount for calls alone or the minutes, or drop their report. A total that you type is used
              instead of the report's.
            </p>
          </div>
          <Upload
            label={draft.file ? `${draft.file.name}: drop another to replace it` : "Drop their usage report here"}
            hint="Totals by day, by destination or by both, as Excel (XLSX) or CSV"
            disabled={check.isPending}
            onFiles={check.mutate}
          />
        </div>
        {uploads.progress && <JobProgress {...uploads.progress} />}
        <ErrorNotice error={check.error} />
        {refused?.refusal && (
          <Notice tone="bad">
            <strong>Their report cannot be read.</strong> {sentence(refused.refusal)} Correct how it is read below, or
            correct the file.{invoice && " The verdict below is still that of the check before."}
          </Notice>
        )}
        {draft.file && reading && (
          <UsageReading
            reading={reading}
            isRefused={Boolean(refused)}
            corrections={draft.corrections}
            onCorrect={(corrections) => edit({ corrections })}
          />
        )}
        <div className="row">
          <button className={invoice && !refused ? undefined : "primary"} aria-disabled={check.isPending}>
            {invoice || refused ? "Check again" : "Check against ours"}
          </button>
          {draft.file && (
            <button type="button" className="quiet" onClick={remove}>
              Leave the report out
            </button>
          )}
        </div>
      </form>
    </Card>
  );
}
