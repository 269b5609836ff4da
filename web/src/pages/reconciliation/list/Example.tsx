import type { ReactNode } from "react";
import { useNavigate } from "react-router";
import type { Schemas } from "../../../api/types";
import { monthName } from "../../../lib/month";
import { ErrorNotice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { useAppContext } from "../../../shell/context";
import { reconciliationLink } from "../../ledger/links";
import { FileButton } from "../../ledger/StoredFile";
import { useCanEditLedger } from "../../ledger/roles";
import { operatorName } from "../../ledger/words";
import { checkInvoice, compare, useChange } from "../queries";

/** The demo's files to try. */
export function Example({ example }: { example: Schemas["Example"] }): ReactNode {
  const { operator, month, usage_report, call_list } = example;
  const { site } = useAppContext();
  const navigate = useNavigate();
  const canChange = useCanEditLedger();
  const run = useChange(example, async () => {
    await checkInvoice(example, { file: usage_report.id });
    await compare(example, { files: [call_list.id], corrections: null });
  });
  const start = (): void => run.mutate(undefined, { onSuccess: () => void navigate(reconciliationLink(example)) });
  return (
    <Card title="Try it with a partner's files">
      <div className="card-body stack">
        <p>
          {operatorName(site, operator)} has sent its usage report and its call list for {monthName(month)}, with some
          mistakes in them. Try both in one click, or download them and drop them in yourself.
        </p>
        <div className="row">
          {canChange && (
            <button type="button" className="primary" disabled={run.isPending} onClick={start}>
              Try these files
            </button>
          )}
          <FileButton file={usage_report} />
          <FileButton file={call_list} />
        </div>
        <ErrorNotice error={run.error} />
      </div>
    </Card>
  );
}
