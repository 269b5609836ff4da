import type { ReactNode } from "react";
import { api, body } from "../../../api/client";
import { sentence } from "../../../lib/format";
import { formatTime } from "../../../lib/zone";
import { Facts } from "../../../parts/Facts";
import { ErrorNotice, Notice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { useAppContext } from "../../../shell/context";
import { useCanEditLedger } from "../../ledger/roles";
import { at, type Comparison, isUnderWay, ROUTE, useChange, type View, workOf } from "../queries";
import { WorkStopped } from "../Work";

export function Reproduce({ view, comparison }: { view: View; comparison: Comparison }): ReactNode {
  const { job } = view;
  const { created_at, created_by, tariff_version, report } = comparison;
  const zone = useAppContext().site.timezone;
  const canRun = useCanEditLedger();
  const repeat = useChange(view, () => body(api.POST(`${ROUTE}/repetition`, { params: at(view) })));
  const isBusy = repeat.isPending || isUnderWay(job);
  const { reproduced, refusal } = (job && workOf(job) === "repetition" && job.result) || {};
  return (
    <Card title="Reproducing the result">
      <Facts
        facts={[
          ["Compared", `on ${formatTime(created_at, zone, "minute")} (${zone}) by ${created_by}`],
          ["Tariff", tariff_version > 0 ? `Up to version ${tariff_version}` : "None"],
          ["SHA-256 of the result", <code>{report.digest}</code>],
        ]}
      />
      <div className="card-body stack">
        {canRun && (
          <div className="row">
            <button type="button" aria-disabled={isBusy} onClick={() => isBusy || repeat.mutate()}>
              Reproduce
            </button>
            <span className="muted small">
              Compares again with the same files, settings and tariff. Nothing is changed.
            </span>
          </div>
        )}
        <ErrorNotice error={repeat.error} />
        <WorkStopped view={view} of="repetition" />
        {reproduced && <Notice tone="good">Reproduced: the result is the same, call for call.</Notice>}
        {reproduced === false && (
          <Notice tone="bad">
            <strong>The result is no longer the same.</strong> Our records or the agreement have changed since. Compare
            again in step 2 for today's figures.
          </Notice>
        )}
        {refusal && <Notice tone="bad">Their list can no longer be read. {sentence(refusal.problem)}</Notice>}
      </div>
    </Card>
  );
}
