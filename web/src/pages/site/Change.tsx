import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useEffect, useRef } from "react";
import type { Schemas } from "../../api/types";
import { bytes } from "../../lib/format";
import { ErrorNotice, Notice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { Upload } from "../../parts/Upload";
import { useAppContext } from "../../shell/context";
import { decode, type Draft, effectiveAt, type Start } from "./draft";
import { Editor, type EditorHandle } from "./Editor";
import { Preview } from "./Preview";
import { Refusal } from "./Refusal";
import { check } from "./requests";
import { Save } from "./Save";
import { StartField } from "./StartField";

const MAX_FILE_BYTES = 4 * 1024 * 1024;

interface Props {
  latest: Schemas["SiteText"];
  /** Null while the text is the latest version's. */
  edited: Draft | null;
  start: Start;
  onEdit: (draft: Draft | null) => void;
  onStart: (start: Start) => void;
  onSaved: () => void;
}

/** The admin edits, checks and saves. A check is valid only for the text and start time that it was made with. */
export function Change({ latest, edited, start, onEdit, onStart, onSaved }: Props): ReactNode {
  const { timezone } = useAppContext().site;
  const editor = useRef<EditorHandle>(null);
  const outcome = useRef<HTMLDivElement>(null);
  const draft = edited ?? { text: latest.text, basedOn: latest.version };
  const { basedOn } = draft;

  const checking = useMutation({
    mutationFn: async (asked: { edited: Draft | null; start: Start }) =>
      check(draft, effectiveAt(asked.start, timezone)),
  });
  const isCurrent = checking.variables?.edited === edited && checking.variables.start === start;
  const [checked, refusal] = isCurrent ? [checking.data, checking.error] : [];
  useEffect(() => {
    if (checked ?? refusal) outcome.current?.scrollIntoView({ block: "nearest" });
  }, [checked, refusal]);

  const reading = useMutation({
    mutationFn: async ([file, ...others]: File[]) => {
      if (!file || others.length > 0) throw new Error("Choose one file.");
      if (file.size > MAX_FILE_BYTES) {
        throw new Error(`${file.name} has ${bytes(file.size)}, and a site file at most ${bytes(MAX_FILE_BYTES)}.`);
      }
      // The content is copied, because the file on disk may change between the check and the save.
      const content = new Uint8Array(await file.arrayBuffer());
      onEdit({ text: decode(content), basedOn, file: new File([content], file.name) });
    },
  });

  const source = edited ? `${edited.file?.name ?? "Changed"}, not saved` : basedOn > 0 && `Version ${basedOn}`;
  return (
    <>
      {basedOn < latest.version && (
        <Notice tone="warn">
          <strong>Version {latest.version} has been saved since you began.</strong> Your text would undo it, so it
          cannot be saved. Copy what you need, discard the changes, and make them again.
        </Notice>
      )}
      <Card title="Site file" aside={source}>
        <div className="card-body site-change">
          <Editor
            ref={editor}
            label="Text of the site file"
            text={draft.text}
            onChange={(text) => onEdit(text === latest.text ? null : { text, basedOn })}
          />
          <div className="stack">
            <div className="small-upload">
              <Upload
                label="Or drop a site file here"
                hint="It replaces the text"
                disabled={false}
                onFiles={reading.mutate}
              />
            </div>
            <ErrorNotice error={reading.error} />
            {latest.version > 0 ? (
              <StartField start={start} onChange={onStart} />
            ) : (
              <p className="muted small">The first version applies to all calls, also to those that are stored.</p>
            )}
            <div className="row">
              <button
                type="button"
                className={checked ? undefined : "primary"}
                aria-disabled={checking.isPending}
                onClick={() => !checking.isPending && checking.mutate({ edited, start })}
              >
                Check
              </button>
              {edited && (
                <button type="button" onClick={() => onEdit(null)}>
                  Discard the changes
                </button>
              )}
            </div>
          </div>
        </div>
      </Card>
      {(checked ?? refusal) && (
        <div ref={outcome} className="stack site-outcome">
          {refusal && <Refusal error={refusal} onLine={(line) => editor.current?.selectLine(line)} />}
          {checked && <Preview moves={checked.moves} isFromNow={basedOn > 0 && !checked.effectiveAt} />}
          {checked && (
            <Save
              checked={checked}
              isRepeat={checked.draft.text === latest.text}
              onSaved={() => {
                checking.reset();
                onSaved();
              }}
            />
          )}
        </div>
      )}
    </>
  );
}
