import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { bytes } from "../../../lib/format";
import { CheckField } from "../../../parts/fields";
import { JobProgress } from "../../../parts/JobProgress";
import { ErrorNotice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { Upload } from "../../../parts/Upload";
import { useAgreements } from "../../ledger/queries";
import type { View } from "../queries";
import { useUploads } from "../useUploads";
import { DayChoice } from "./DayChoice";
import type { ComparisonRequest } from "./request";

interface Props {
  view: View;
  /** This is the latest request, whether or not it succeeded. */
  latest?: ComparisonRequest;
  isBusy: boolean;
  onRun: (request: ComparisonRequest) => void;
}

/** The days and the files. Dropping files starts the comparison. */
export function ListFiles({ view, latest, isBusy, onRun }: Props): ReactNode {
  const limit = useAgreements().data?.max_file_bytes;
  const [days, setDays] = useState(latest?.days?.length ? latest.days : undefined);
  const [adds, setAdds] = useState(false);
  const uploads = useUploads();
  const drop = useMutation({
    mutationFn: uploads.send,
    onSuccess: (stored) => {
      const files = stored.map(({ id }) => id);
      const kept = adds && latest ? { ...latest, files: [...latest.files, ...files] } : { files, corrections: null };
      onRun({ ...kept, days, tolerances: latest?.tolerances });
    },
  });
  const lacksDays = days?.length === 0;
  const hasOtherDays = (days ?? []).join() !== (latest?.days ?? []).join();
  const hasStopped = view.job?.order && (view.job.state === "cancelled" || view.job.state === "failed");
  return (
    <Card title="Their list of calls" aside="Columns, dates and their clock are worked out for you">
      <div className="card-body stack">
        <div className="side-by-side small-upload">
          <div className="stack">
            <DayChoice view={view} days={days} onChange={setDays} />
            {latest && (hasOtherDays || hasStopped) && !lacksDays && (
              <div>
                <button
                  type="button"
                  className="primary"
                  aria-disabled={isBusy}
                  onClick={() => onRun({ ...latest, days })}
                >
                  {hasOtherDays ? "Compare the same files for these days" : "Start the comparison again"}
                </button>
              </div>
            )}
          </div>
          <div className="stack">
            <Upload
              multiple
              label={latest ? "Drop other files here" : "Drop their files here, just as they came"}
              hint={`One or several: Excel (XLSX), CSV, zip or gzip${limit ? `, each up to ${bytes(limit)}` : ""}`}
              disabled={isBusy || drop.isPending || lacksDays}
              onFiles={drop.mutate}
            />
            {latest && (
              <CheckField
                label="Add them to the files before, instead of replacing those"
                value={adds}
                onChange={setAdds}
              />
            )}
          </div>
        </div>
        {uploads.progress && <JobProgress {...uploads.progress} />}
        <ErrorNotice error={drop.error} />
      </div>
    </Card>
  );
}
