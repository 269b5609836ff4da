import type { ReactNode } from "react";
import { Link } from "react-router";
import { counted } from "../../lib/format";
import { money } from "../../lib/money";
import { type Step, stepLink } from "./address";
import { isUnderWay, type View, workOf } from "./queries";
import { OUT_OF_DATE, STATES, verdictName, wordsFor } from "./words";

/** The three steps, each with what has come of it so far. */
export function Steps({ view, current }: { view: View; current: Step }): ReactNode {
  const { direction, currency, invoice, comparison, dispute, job, out_of_date: stale } = view;
  const compared = comparison ? `${counted(comparison.report.their_calls, "call")} compared` : "Not compared yet";
  const verdict = invoice && verdictName(invoice.check.verdict, direction, invoice.check.total.theirs.amount == null);
  const outdated = { 1: stale.invoice, 2: stale.comparison, 3: stale.pack };
  const steps: [Step, string, string][] = [
    [1, wordsFor(direction).step, stale.invoice ? "Checked" : (verdict ?? "Not checked yet")],
    [2, "The calls", job && isUnderWay(job) && workOf(job) === "comparison" ? "Being compared" : compared],
    [3, "The dispute", dispute ? `${STATES[dispute.state]}, over ${money(dispute.claimed, currency)}` : "None opened"],
  ];
  return (
    <nav className="steps" aria-label="Steps">
      {steps.map(([step, name, outcome]) => (
        <Link key={step} className="card" to={stepLink(view, step)} aria-current={step === current && "step"}>
          <span className="step-number">{step}</span> <strong>{name}</strong>{" "}
          <span className="muted">
            {outcome}{" "}
            {outdated[step] && <span className="badge warn">{step === 3 ? "Pack out of date" : OUT_OF_DATE}</span>}
          </span>
        </Link>
      ))}
    </nav>
  );
}
