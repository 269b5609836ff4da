import { type ReactNode, useEffect } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { withParams } from "../../lib/url";
import { JobProgress } from "../../parts/JobProgress";
import { ErrorNotice, Notice } from "../../parts/Notice";
import { agreementLink, uploadLink } from "../ledger/links";
import { reloadLedger } from "../ledger/queries";
import { RatingProgress } from "../ledger/RatingProgress";
import { ClosedMonths } from "../repricing/ClosedMonths";
import { failureOf, isUnderWay, useJob } from "./jobs";
import { Refusal } from "./Question";
import { Warnings } from "./Warnings";

interface Props {
  agreement: Schemas["ListedAgreement"];
  id: string;
  /** These closed months would change, by the preview. */
  closed: string[];
}

/** Follows a deck from the confirmation until its calls are priced. */
export function Applied({ agreement, id, closed }: Props): ReactNode {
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
        <strong>The deck is now version {version} of the tariff.</strong> The calls of open months are priced as the
        preview showed.
      </Notice>
      <Warnings warnings={job.result?.warnings} />
      <RatingProgress operator={agreement.operator} />
      <ClosedMonths agreement={agreement} months={closed} />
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
