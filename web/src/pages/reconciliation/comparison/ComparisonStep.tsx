import { type ReactNode, useState } from "react";
import { Empty, ErrorNotice } from "../../../parts/Notice";
import { compare, isUnderWay, useCanChangeFigures, useChange, type View } from "../queries";
import { WorkStopped } from "../Work";
import { ListFiles } from "./ListFiles";
import { type ComparisonRequest, requestOf } from "./request";
import { Outcome } from "./Outcome";
import { Reading } from "./Reading";
import { Refusal } from "./Refusal";
import { UnreadRows } from "./UnreadRows";
import { Warnings } from "./Warnings";

export function ComparisonStep({ view }: { view: View }): ReactNode {
  const { comparison, job } = view;
  const canChange = useCanChangeFigures(view);
  const [dismissed, setDismissed] = useState<string>();
  const run = useChange(view, async (request: ComparisonRequest) => {
    await compare(view, request).finally(() => window.scrollTo(0, 0));
  });
  const isBusy = run.isPending || isUnderWay(job);
  const onRun = (request: ComparisonRequest): void => {
    if (!isBusy) run.mutate(request);
  };

  const refusal = canChange && job?.id !== dismissed ? job?.result?.refusal : undefined;
  const hasNoResult = job?.state !== "done" || Boolean(refusal);
  const latest = (hasNoResult ? job?.order : undefined) ?? (comparison ? requestOf(comparison) : undefined);
  return (
    <>
      <ErrorNotice error={run.error} />
      <WorkStopped view={view} of="comparison" />
      {canChange && <ListFiles key={latest?.days?.join()} view={view} latest={latest} isBusy={isBusy} onRun={onRun} />}
      {!canChange && !comparison && (
        <Empty title="Their calls have not been compared">
          <p>The comparison shows here once a billing clerk has dropped their list of calls.</p>
        </Empty>
      )}
      {refusal && latest && (
        <Refusal
          key={job?.id}
          refusal={refusal}
          request={{ ...latest, corrections: job?.result?.corrections ?? latest.corrections }}
          isBusy={isBusy}
          onRun={onRun}
          onDismiss={comparison ? () => setDismissed(job?.id) : undefined}
        />
      )}
      {comparison && !refusal && (
        <>
          <Warnings view={view} comparison={comparison} onRun={canChange ? onRun : undefined} />
          <Outcome view={view} comparison={comparison} />
          <Reading
            key={comparison.created_at}
            comparison={comparison}
            isBusy={isBusy}
            onRun={canChange ? onRun : undefined}
          />
          <UnreadRows view={view} reading={comparison.report.reading} />
        </>
      )}
    </>
  );
}
