import { type ReactNode, useEffect } from "react";
import type { Schemas } from "../../api/types";
import { counted, decimal } from "../../lib/format";
import { JobProgress } from "../../parts/JobProgress";
import { reloadEverything } from "./queries";

/** Rendered for as long as the work lasts. What was loaded meanwhile is then out of date. */
export function Reassigning({ work: { calls, calls_done } }: { work: Schemas["Reassignment"] }): ReactNode {
  useEffect(() => () => void reloadEverything(), []);
  return (
    <JobProgress
      label={`Going through the stored calls again: ${decimal(calls_done)} of ${counted(calls, "call")}`}
      fraction={calls > 0 ? calls_done / calls : undefined}
    />
  );
}
