import "./reconciliation.css";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "react-router";
import { hasStatus } from "../../api/client";
import { Loaded } from "../../parts/Loaded";
import { Empty, Notice } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { reconciliationLink, statementLink } from "../ledger/links";
import { RatingProgress } from "../ledger/RatingProgress";
import { useReconciliationKey } from "./address";
import { ComparisonStep } from "./comparison/ComparisonStep";
import { DisputeStep } from "./dispute/DisputeStep";
import { InvoiceStep } from "./invoice/InvoiceStep";
import { OurSide } from "./OurSide";
import { isFrozen, useReconciliation } from "./queries";
import { Steps } from "./Steps";
import { WorkProgress } from "./Work";

export function ReconciliationPage(): ReactNode {
  const named = useSearchParams()[0].get("step");
  const step = named === "2" ? 2 : named === "3" ? 3 : 1;
  const { key, title, breadcrumbs } = useReconciliationKey(step);
  const query = useReconciliation(key);
  const Step = { 1: InvoiceStep, 2: ComparisonStep, 3: DisputeStep }[step];
  const statement = query.data && (
    <Link className="button" to={statementLink(key)}>
      Our statement
    </Link>
  );
  return (
    <Page title={title} breadcrumbs={breadcrumbs.slice(0, -1)} aside={statement}>
      <RatingProgress operator={key.operator} />
      {hasStatus(query.error, 404) ? (
        <Empty title="There is no such agreement">
          <p>Their figures are checked against an agreement's tariff, so make that first.</p>
          <Link to="/agreements">Go to the agreements</Link>
        </Empty>
      ) : (
        <Loaded query={query}>
          {(view) => (
            <>
              <Steps view={view} current={step} />
              <OurSide view={view} />
              {step < 3 && isFrozen(view) && (
                <Notice>
                  {view.dispute?.state === "sent"
                    ? "The dispute is sent, so these figures stay as they are. They can be changed once it is opened again, in step 3."
                    : "The dispute is settled, so these figures stay as they are."}
                </Notice>
              )}
              <Step key={reconciliationLink(view)} view={view} />
              <WorkProgress view={view} />
            </>
          )}
        </Loaded>
      )}
    </Page>
  );
}
