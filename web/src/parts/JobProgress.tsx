import type { ReactNode } from "react";
import { percent } from "../lib/format";

/** Without a `fraction`, the work has not started. */
export function JobProgress({ label, fraction }: { label: string; fraction?: number }): ReactNode {
  return (
    <div className="card job">
      <div className="row spread">
        <span role="status">{label}</span>
        {fraction !== undefined && <span className="figure">{percent(fraction, 0)}</span>}
      </div>
      <progress aria-label={label} value={fraction} />
    </div>
  );
}
