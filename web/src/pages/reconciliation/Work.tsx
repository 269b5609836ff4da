// A reconciliation has one job at a time: a comparison, its repetition, or a pack.
import type { ReactNode } from "react";
import { api, body } from "../../api/client";
import { sentence } from "../../lib/format";
import { JobProgress } from "../../parts/JobProgress";
import { ErrorNotice, Notice } from "../../parts/Notice";
import { useCanEditLedger } from "../ledger/roles";
import { at, isUnderWay, ROUTE, useChange, type View, workOf } from "./queries";

const WORKS = {
  comparison: "Comparing their calls with ours",
  repetition: "Reproducing the comparison",
  pack: "Making the dispute pack",
};

/** Shows the running job's progress on every step. */
export function WorkProgress({ view }: { view: View }): ReactNode {
  const { job } = view;
  const canCancel = useCanEditLedger();
  const cancel = useChange(view, () => body(api.DELETE(`${ROUTE}/job`, { params: at(view) })));
  if (!job || !isUnderWay(job)) return null;
  return (
    <div className="work stack">
      <JobProgress
        label={WORKS[workOf(job)] + (job.state === "queued" ? ": waiting for its turn" : "")}
        fraction={job.state === "running" ? job.progress : undefined}
        onCancel={canCancel ? () => cancel.mutate() : undefined}
      />
      <ErrorNotice error={cancel.error} />
    </div>
  );
}

/** Shows a notice if the latest job was of this kind and did not finish. */
export function WorkStopped({ view: { job }, of }: { view: View; of: keyof typeof WORKS }): ReactNode {
  if (!job || workOf(job) !== of) return null;
  if (job.state === "cancelled") return <Notice>{WORKS[of]} was cancelled. Nothing has changed.</Notice>;
  return (
    job.state === "failed" && (
      <Notice tone="bad">
        <strong>{WORKS[of]} has failed.</strong> {job.error && sentence(job.error)}
      </Notice>
    )
  );
}
