import type { ReactNode } from "react";
import type { Import } from "../../api/types";
import { decimal, sentence } from "../../lib/format";
import { JobProgress } from "../../parts/JobProgress";
import { Notice } from "../../parts/Notice";

/** How far an import has come, and in the end what the file held. */
export function ImportReport({ job: { name, state, progress, result, error } }: { job: Import }): ReactNode {
  if (state === "queued") return <JobProgress label={`${name} waits for its turn`} />;
  if (state === "running") return <JobProgress label={`Reading ${name}`} fraction={progress} />;
  if (state === "cancelled") return <Notice>The import of {name} was cancelled.</Notice>;
  if (!result) {
    return (
      <Notice tone="bad">
        <strong>The import failed.</strong> {error && sentence(error)}
      </Notice>
    );
  }
  const { calls, stored, duplicates, summary, notes, warnings } = result;
  return (
    <>
      <Notice tone={calls > 0 ? "info" : "warn"}>
        <strong>{calls > 0 ? `Imported ${name}.` : `No calls were found in ${name}.`}</strong> {sentence(summary)}
        {duplicates > 0 && ` New: ${decimal(stored)}. Already stored, and not counted twice: ${decimal(duplicates)}.`}
        {notes.length > 0 && (
          <ul>
            {notes.map((note) => (
              <li key={note}>{sentence(note)}</li>
            ))}
          </ul>
        )}
      </Notice>
      {warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          <strong>Warning:</strong> {sentence(warning)}
        </Notice>
      ))}
    </>
  );
}
