import { type ReactNode, useState } from "react";
import type { Schemas } from "../../api/types";
import { useUrlParams } from "../../lib/url";
import { JobProgress } from "../../parts/JobProgress";
import { ErrorNotice } from "../../parts/Notice";
import { useAgreementZone } from "../ledger/queries";
import { ApplyBar } from "./ApplyBar";
import type { Corrections } from "./corrections";
import { failureOf, isUnderWay, type DeckRequest, usePreview } from "./jobs";
import { Preview } from "./Preview";
import { Question, Refusal } from "./Question";
import { Reading } from "./Reading";

interface Props {
  agreement: Schemas["ListedAgreement"];
  name: string;
  request: DeckRequest;
}

/** Shows the result of reading one file: a question, an error or a preview. */
export function Review({ agreement, name, request }: Props): ReactNode {
  const [, change] = useUrlParams();
  const zone = useAgreementZone(agreement);
  const { job, error } = usePreview(agreement, request);
  const { question, refusal, preview, reading } = job?.result ?? {};
  // The last reading stays on screen while the deck is read again, so that the fields keep their position and focus.
  const [lastReading, setLastReading] = useState(reading);
  if (reading && reading !== lastReading) setLastReading(reading);

  const corrections = request.corrections ?? {};
  const correct = (next: Corrections): void =>
    change({ corrections: Object.keys(next).length > 0 ? JSON.stringify(next) : "" });
  const isCorrected = Object.keys(corrections).length > 0;
  const failure = question ? undefined : job && failureOf(job);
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
      {failure && <Refusal problem={failure} agreement={agreement} isCorrected={isCorrected} />}
      {(lastReading || failure || isCorrected) && (
        <Reading reading={lastReading} preview={preview} zone={zone} corrections={corrections} onCorrect={correct} />
      )}
      {!error && (!job || isUnderWay(job)) && (
        <JobProgress label={`Reading ${name}`} fraction={job?.state === "running" ? job.progress : undefined} />
      )}
      {preview && (
        <>
          <Preview preview={preview} direction={agreement.direction} />
          <ApplyBar key={job?.id} agreement={agreement} name={name} request={request} preview={preview} zone={zone} />
        </>
      )}
    </>
  );
}
