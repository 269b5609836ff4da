import "./dispute.css";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { minus, money, sign, toCents } from "../../../lib/money";
import { Empty, Notice } from "../../../parts/Notice";
import { stepLink } from "../address";
import { Warnings } from "../comparison/Warnings";
import type { Comparison, View } from "../queries";
import { theirAmount } from "./bridge";
import { Causes } from "./Causes";
import { DisputeCard } from "./DisputeCard";
import { History } from "./History";
import { PackCard } from "./PackCard";
import { Patterns } from "./Patterns";
import { ReportTiles } from "./ReportTiles";
import { Reproduce } from "./Reproduce";

export function DisputeStep({ view }: { view: View }): ReactNode {
  const { comparison } = view;
  return (
    <>
      {comparison ? (
        <>
          <Warnings view={view} comparison={comparison} />
          <ReportTiles view={view} report={comparison.report} />
          <Unexplained view={view} comparison={comparison} />
          <Causes view={view} comparison={comparison} />
          <Patterns view={view} patterns={comparison.report.patterns} />
        </>
      ) : (
        <Empty title="The causes need their list of calls">
          <p>With it, each difference gets its cause and its proof. A dispute over prices can do without.</p>
          <Link to={stepLink(view, 2)}>Go to step 2, the calls</Link>
        </Empty>
      )}
      <div className="side-by-side">
        {comparison && (
          <PackCard key={`${comparison.created_at} ${view.dispute?.claimed}`} view={view} comparison={comparison} />
        )}
        <DisputeCard view={view} />
      </div>
      <History view={view} />
      {comparison && <Reproduce view={view} comparison={comparison} />}
    </>
  );
}

/** Points out a gap between the total that the partner stated in step 1 and the sum of their own call list. */
function Unexplained({ view, comparison }: { view: View; comparison: Comparison }): ReactNode {
  const stated = view.invoice?.check.total.theirs.amount;
  const listed = theirAmount(comparison.report);
  if (stated == null || listed == null || comparison.days.length > 0) return null;
  const gap = minus(toCents(stated), toCents(listed));
  if (sign(gap) === 0) return null;
  const size = gap.replace("-", "");
  const words = (
    <>
      In step 1 they state {money(toCents(stated), view.currency)}, which is {money(size, view.currency)}{" "}
      {sign(gap) > 0 ? "more" : "less"} than their list comes to. That part is neither in the steps below nor in the
      suggested amount.
    </>
  );
  // A gap of less than one currency unit is no warning, because rounding their lines can cause it.
  return size.startsWith("0.") ? <p className="muted small">{words}</p> : <Notice tone="warn">{words}</Notice>;
}
