import "./dispute.css";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { Empty } from "../../../parts/Notice";
import { stepLink } from "../address";
import { Warnings } from "../comparison/Warnings";
import type { View } from "../queries";
import { Causes } from "./Causes";
import { DisputeCard } from "./DisputeCard";
import { History } from "./History";
import { PackCard } from "./PackCard";
import { Patterns } from "./Patterns";
import { Reproduce } from "./Reproduce";
import { Stake } from "./Stake";

export function DisputeStep({ view }: { view: View }): ReactNode {
  const { comparison, invoice, dispute, stake } = view;
  return (
    <>
      {comparison && <Warnings view={view} comparison={comparison} />}
      <Stake view={view} />
      {comparison && (
        <>
          <Causes view={view} comparison={comparison} />
          <Patterns view={view} patterns={comparison.report.patterns} />
        </>
      )}
      {!comparison && invoice && (
        <p className="muted">
          A dispute over prices needs no list of calls. To give other differences their cause and their proof,{" "}
          <Link to={stepLink(view, 2)}>compare their calls in step 2</Link>.
        </p>
      )}
      {!comparison && !invoice && (
        <Empty title="There is nothing to dispute yet">
          <p>The letter needs their totals, and the causes need their list of calls.</p>
          <Link to={stepLink(view, 1)}>Go to step 1</Link>
        </Empty>
      )}
      <div className="side-by-side">
        {(comparison ?? invoice) && <PackCard key={`${stake.claim} ${dispute?.claimed}`} view={view} />}
        <DisputeCard view={view} />
      </div>
      <History view={view} />
      {comparison && <Reproduce view={view} comparison={comparison} />}
    </>
  );
}
