import type { ReactNode } from "react";
import { hasStatus } from "../../api/client";
import { ErrorNotice, Notice } from "../../parts/Notice";
import { lineIn } from "./draft";

/** The server's words keep their layout, because they point at a column. */
export function Refusal({ error, onLine }: { error: Error; onLine: (line: number) => void }): ReactNode {
  if (!hasStatus(error, 422)) return <ErrorNotice error={error} />;
  const line = lineIn(error.message);
  return (
    <Notice tone="bad">
      <div className="site-refusal">
        <strong>The check has failed, and nothing is saved.</strong>
        <pre>{error.message}</pre>
        {line !== undefined && (
          <button type="button" onClick={() => onLine(line)}>
            Go to line {line}
          </button>
        )}
      </div>
    </Notice>
  );
}
