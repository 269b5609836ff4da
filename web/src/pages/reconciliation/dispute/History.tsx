import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import type { Schemas } from "../../../api/types";
import { bytes } from "../../../lib/format";
import { useUnsaved } from "../../../lib/unsaved";
import { formatTime } from "../../../lib/zone";
import { LinesField } from "../../../parts/fields";
import { ErrorNotice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { Clipped, type Column, Table } from "../../../parts/Table";
import { useAppContext } from "../../../shell/context";
import { FileLink } from "../../ledger/StoredFile";
import { useCanEditLedger } from "../../ledger/roles";
import { at, ROUTE, useChange, type View } from "../queries";

type Entry = Schemas["HistoryEntry"];

function describeEvent({ is_note, text, files }: Entry): ReactNode {
  return (
    <>
      <p className="history-text">
        {is_note && <span className="badge info">Note</span>} {text}
      </p>
      {files.map((file) => (
        <p key={file.id} className="history-file small">
          <FileLink file={file} />
          <span className="muted">{bytes(file.bytes)}</span>
          <span className="muted">
            SHA-256 <code>{file.sha256}</code>
          </span>
        </p>
      ))}
    </>
  );
}

export function History({ view }: { view: View }): ReactNode {
  const zone = useAppContext().site.timezone;
  const canChange = useCanEditLedger();
  const columns: Column<Entry>[] = [
    { heading: `When (${zone})`, cell: (entry) => formatTime(entry.at, zone, "minute") },
    { heading: "Who", cell: ({ author }) => <Clipped text={author} /> },
    { heading: "What", kind: "prose", cell: describeEvent },
  ];
  return (
    <Card title="Notes and history" aside={view.history.length > 0 ? "The latest first" : "Nothing has happened yet"}>
      {canChange && <NoteForm view={view} />}
      {view.history.length > 0 && (
        <Table label="History" columns={columns} rows={view.history.toReversed()} rowKey={(_, index) => index} />
      )}
    </Card>
  );
}

function NoteForm({ view }: { view: View }): ReactNode {
  const [text, setText] = useState("");
  const add = useChange(view, () => body(api.POST(`${ROUTE}/notes`, { params: at(view), body: { text } })));
  useUnsaved(text.trim() !== "");
  return (
    <form
      className="card-body stack"
      onSubmit={(event) => {
        event.preventDefault();
        if (!add.isPending) add.mutate(undefined, { onSuccess: () => setText("") });
      }}
    >
      <div className="note-form">
        <LinesField
          label="A note for your colleagues. It is kept for good, and is not in the pack."
          required
          value={text}
          onChange={setText}
        />
        <button aria-disabled={add.isPending}>Add the note</button>
      </div>
      <ErrorNotice error={add.error} />
    </form>
  );
}
