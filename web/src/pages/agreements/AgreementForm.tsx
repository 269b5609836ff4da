import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { sentence } from "../../lib/format";
import { formatTime } from "../../lib/zone";
import { Notice } from "../../parts/Notice";
import { useAppContext } from "../../shell/context";
import type { AgreementKey } from "../ledger/links";
import { findAgreement, reloadLedger } from "../ledger/queries";
import { useCanEditLedger } from "../ledger/roles";
import { CalendarFields } from "./CalendarFields";
import { type Draft, firstSettings, toDraft, toSettings, withLabels } from "./draft";
import { MoneyFields, PartyFields } from "./InvoiceFields";

export function AgreementForm({ subject, list }: { subject: AgreementKey; list: Schemas["AgreementList"] }): ReactNode {
  const { site } = useAppContext();
  const canEditLedger = useCanEditLedger();
  const stored = findAgreement(list, subject);
  const name = site.operators.find(({ code }) => code === subject.operator)?.name;
  const [edits, setEdits] = useState<Partial<Draft>>({});
  const draft = { ...toDraft(stored?.settings ?? firstSettings(subject, list, name)), ...edits };
  const save = useMutation({
    mutationFn: () =>
      body(
        api.PUT("/api/v1/agreements/{operator}/{direction}", { params: { path: subject }, body: toSettings(draft) }),
      ),
    onSuccess: async () => {
      await reloadLedger();
      setEdits({});
    },
  });
  const change = (changes: Partial<Draft>): void => setEdits({ ...edits, ...changes });
  const isEdited = Object.keys(edits).length > 0;

  return (
    <form
      className="stack"
      onSubmit={(event) => {
        event.preventDefault();
        if (!save.isPending) save.mutate();
      }}
    >
      {!stored && (
        <Notice>
          There is no agreement for {subject.direction} calls yet. Only the currency is needed to start, and the tariff
          comes next. {list.rows.length > 0 && "Check the invoice details, which are copied from another agreement."}
        </Notice>
      )}
      <fieldset className="side-by-side" disabled={!canEditLedger}>
        <MoneyFields draft={draft} change={change} />
        <CalendarFields draft={draft} change={change} defaults={list.defaults} />
        <PartyFields draft={draft} change={change} whose="ours" />
        <PartyFields draft={draft} change={change} whose="theirs" />
      </fieldset>
      {stored && (
        <p className="muted">
          Last changed by {stored.changed_by} on {formatTime(stored.changed_at, site.timezone, "minute")} (
          {site.timezone}).
        </p>
      )}
      {canEditLedger && (
        <div className="card action-bar">
          {save.error && <Notice tone="bad">{sentence(withLabels(save.error.message))}</Notice>}
          {save.isSuccess && !isEdited && <Notice tone="good">The agreement is saved.</Notice>}
          <div className="row spread">
            <p className="muted">
              It applies to every open month, whose calls are priced again. Closed months stay as they are.
            </p>
            <div className="row">
              {stored && isEdited && <span className="badge warn">Not saved yet</span>}
              <button className="primary" aria-disabled={save.isPending}>
                {stored ? "Save the changes" : "Make the agreement"}
              </button>
            </div>
          </div>
        </div>
      )}
    </form>
  );
}
