import { type ReactNode, useEffect } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { withParams } from "../../lib/url";
import { JobProgress } from "../../parts/JobProgress";
import { ErrorNotice, Notice } from "../../parts/Notice";
import { agreementLink, uploadLink } from "../ledger/links";
import { reloadLedger } from "../ledger/queries";
import { RatingProgress } from "../ledger/RatingProgress";
import { failureOf, isUnderWay, useJob } from "./jobs";
import { Refusal } from "./Question";

/** Follows a deck from the confirmation until its calls are priced. */
export function Applied({ agreement, id }: { agreement: Schemas["ListedAgreement"]; id: string }): ReactNode {
  const { data: job, error } = useJob(id);
  const version = job?.result?.version;
  useEffect(() => {
    if (version) void reloadLedger();
  }, [version]);

  if (error) return <ErrorNotice error={error} />;
  if (!job || isUnderWay(job)) return <JobProgress label="Storing the new version" fraction={job?.progress} />;
  if (!version) {
    return (
      <>
        <Refusal problem={failureOf(job) ?? "it was only previewed"} agreement={agreement} />
        <Link to={uploadLink(agreement)}>Upload a deck again</Link>
      </>
    );
  }
  return (
    <>
      <Notice tone="good">
        <strong>The deck is now version {version} of the tariff.</strong> It prices the calls from its effective date
        on.
      </Notice>
      <RatingProgress operator={agreement.operator} />
      <div className="row">
        <Link className="button primary" to={withParams(agreementLink(agreement), { version })}>
          Show the tariff
        </Link>
        <Link className="button" to={withParams("/unrated", { operator: agreement.operator })}>
          Check for calls without a price
        </Link>
        <Link className="button" to="/statements">
          Go to the statements
        </Link>
      </div>
    </>
  );
}
