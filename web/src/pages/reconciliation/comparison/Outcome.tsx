import type { ReactNode } from "react";
import { Link } from "react-router";
import { counted, decimal } from "../../../lib/format";
import { daysName, monthName } from "../../../lib/month";
import { Icon } from "../../../parts/Icon";
import { stepLink } from "../address";
import { ReportTiles } from "../dispute/ReportTiles";
import type { Comparison, View } from "../queries";

export function Outcome({ view, comparison }: { view: View; comparison: Comparison }): ReactNode {
  const { report, days, timezone } = comparison;
  const matched = report.causes.matched?.calls ?? 0;
  const others = Object.values(report.causes).reduce((calls, cause) => calls + cause.calls, 0) - matched;
  return (
    <>
      <div className="notice verdict info">
        <div role="status">
          <h2>
            Calls that match: {decimal(matched)}. Calls that do not: {decimal(others)}.
          </h2>
          <p>
            {counted(report.their_calls, "call")} of theirs against {decimal(report.our_calls)} of ours, for{" "}
            {days.length > 0 ? daysName(days) : `the whole of ${monthName(view.month)}`} ({timezone}).
          </p>
        </div>
        <Link className="button primary" to={stepLink(view, 3)}>
          Next: the causes
          <Icon name="right" />
        </Link>
      </div>
      <ReportTiles view={view} comparison={comparison} />
    </>
  );
}
