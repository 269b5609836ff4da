import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../../api/types";
import { Icon } from "../../../parts/Icon";
import { stepLink } from "../address";
import type { View } from "../queries";

export function Verdict({ view, check }: { view: View; check: Schemas["InvoiceCheck"] }): ReactNode {
  const { verdict, advice } = check;
  // The advice says first what to do, and then why.
  const [action, ...reasons] = advice.split(". ");
  if (view.out_of_date.invoice) {
    return (
      <div className="notice verdict info">
        <div role="status">
          <h2>This verdict is out of date</h2>
          <p className="muted">It was: {advice}</p>
        </div>
      </div>
    );
  }
  return (
    <div className={`notice verdict ${verdict === "accept" ? "good" : "warn"}`}>
      <div role="status">
        <h2>{action}</h2>
        <p>{reasons.join(". ")}</p>
      </div>
      {verdict !== "accept" && verdict !== "question" && (
        <Link className="button primary" to={stepLink(view, verdict === "ask_for_records" ? 2 : 3)}>
          {verdict === "ask_for_records" ? "Next: their calls" : "Next: the dispute"}
          <Icon name="right" />
        </Link>
      )}
    </div>
  );
}
