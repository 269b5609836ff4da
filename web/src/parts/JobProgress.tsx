import type { ReactNode } from "react";
import { percent } from "../lib/format";

interface Props {
  label: string;
  /** Without it, the work has not started. */
  fraction?: number;
  onCancel?: () => void;
}

export function JobProgress({ label, fraction, onCancel }: Props): ReactNode {
  return (
    <div className="card job">
      <div className="row spread">
        <span role="status">{label}</span>
        <span className="row">
          {fraction !== undefined && <span className="figure">{percent(fraction, 0)}</span>}
          {onCancel && (
            <button type="button" onClick={onCancel}>
              Cancel
            </button>
          )}
        </span>
      </div>
      <progress aria-label={label} value={fraction} />
    </div>
  );
}
