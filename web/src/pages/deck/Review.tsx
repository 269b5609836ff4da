import { type ReactNode, useState } from "react";
import type { Schemas } from "../../api/types";
import { useUrlParams } from "../../lib/url";
import { JobProgress } from "../../parts/JobProgress";
import { ErrorNotice } from "../../parts/Notice";
import { useAgreementZone } from "../ledger/queries";
import { ApplyBar } from "./ApplyBar";
import type { Corrections } from "./corrections";
import { DateQuestion, Dates } from "./Dates";
import { failureOf, isUnderWay, type DeckRequest, startJob, usePreview } from "./jobs";
import { Preview } from "./Preview";
import { Question, Refusal } from "./Question";
import { Reading } from "./Reading";
import { Warnings } from "./Warnings";

interface Props {
  agreement: Schemas["ListedAgreement"];
  name: string;
  request: DeckRequest;
}

/** Shows the result of reading one file: a question, an error or a preview. */
export function Review({ agreement, name, request }: Props): ReactNode {
  const [, change] = useUrlParams();
  const zone = useAgreementZone(agreement);
  const { job, error } = usePreview(["deck", agreement.operator, agreement.direction, request], () =>
    startJob(agreement, request, false),
  );
  const { question, refusal, preview, reading, needs_date, own_dates, warnings } = job?.result ?? {};
  // The last reading stays on screen while the deck is read again, so that the fields keep their position and focus.
  const [lastReading, setLastReading] = useState(reading);
  if (reading && reading !== lastReading) setLastReading(reading);

  const corrections = request.corrections ?? {};
  const correct = (next: Corrections): void =>
    change({ corrections: Object.keys(next).length > 0 ? JSON.stringify(next) : "" });
  const isCorrected = Object.keys(corrections).length > 0;
  const failure = question || needs_date ? undefined : job && failureOf(job);
  return (
    <>
      <ErrorNotice error={error} />
      {question && (
        <Question
          key={job?.id}
          question={question}
          problem={refusal ?? ""}
          corrections={corrections}
          onCorrect={correct}
        />
      )}
      {needs_date && <DateQuestion agreement={agreement} problem={refusal ?? ""} own={own_dates} zone={zone} />}
      {failure && <Refusal problem={failure} agreement={agreement} isCorrected={isCorrected} />}
      {!preview && <Warnings warnings={warnings} />}
      {(lastReading || failure || isCorrected) && (
        <Reading reading={lastReading} preview={preview} zone={zone} corrections={corrections} onCorrect={correct} />
      )}
      {!error && (!job || isUnderWay(job)) && (
        <JobProgress label={`Reading ${name}`} fraction={job?.state === "running" ? job.progress : undefined} />
      )}
      {preview && (
        <>
          <Preview preview={preview} direction={agreement.direction} coverage={request.coverage}>
            <Dates request={request} effectiveAt={preview.effective_at} own={own_dates} zone={zone} />
            <Warnings warnings={warnings} />
          </Preview>
          <ApplyBar
            key={job?.id}
            agreement={agreement}
            name={name}
            request={request}
            preview={preview}
            warnings={warnings}
            zone={zone}
          />
        </>
      )}
    </>
  );
}
