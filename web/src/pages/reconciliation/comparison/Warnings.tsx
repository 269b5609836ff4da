import type { ReactNode } from "react";
import { counted } from "../../../lib/format";
import { daysName } from "../../../lib/month";
import { Notice } from "../../../parts/Notice";
import type { Comparison, View } from "../queries";
import { type ComparisonRequest, requestOf, theirDays } from "./request";

interface Props {
  view: View;
  comparison: Comparison;
  onRun?: (request: ComparisonRequest) => void;
}

/** Lists what the clerk should check before relying on the report. */
export function Warnings({ view, comparison, onRun }: Props): ReactNode {
  const { report } = comparison;
  const missing = report.patterns.find(({ kind }) => kind === "missing_days");
  const days = theirDays(report, view.month);
  return (
    <>
      {report.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          <strong>Warning:</strong> {warning}
        </Notice>
      ))}
      {missing && days.length > 0 && (
        <Notice tone="warn">
          <div className="row spread">
            <p>
              <strong>Their list has calls only on {daysName(days)}.</strong> It lacks {counted(missing.calls, "call")}{" "}
              of ours on other days.
            </p>
            {onRun && (
              <button type="button" onClick={() => onRun({ ...requestOf(comparison), days })}>
                Compare only the days that their list has
              </button>
            )}
          </div>
        </Notice>
      )}
    </>
  );
}
