import { type ReactNode, useState } from "react";
import type { Schemas } from "../../api/types";
import { sentence } from "../../lib/format";
import { SelectField } from "../../parts/fields";
import { Notice } from "../../parts/Notice";
import { type Corrections, FIELDS, MARKS, DATE_ORDERS, withColumn } from "./corrections";

interface Props {
  question: Schemas["DeckQuestion"];
  problem: string;
  corrections: Corrections;
  onCorrect: (corrections: Corrections) => void;
}

/** Nothing is chosen beforehand, because a wrong guess would misprice every call. */
export function Question({ question, problem, corrections, onCorrect }: Props): ReactNode {
  const [heading, setHeading] = useState("");
  const buttons = (options: Record<string, string>): ReactNode =>
    Object.entries(options).map(([value, words]) => (
      <button key={value} type="button" onClick={() => onCorrect({ ...corrections, [question.about]: value })}>
        {words}
      </button>
    ));
  const asked =
    question.about === "column"
      ? `Which column holds the ${FIELDS[question.field].toLowerCase()}?`
      : { decimal_mark: "What stands before the decimals?", date_order: "Does the day or the month come first?" }[
          question.about
        ];
  return (
    <Notice tone="warn">
      <p role="alert">
        <strong>{asked}</strong> {sentence(problem)} Or answer here, and leave the file as it is.
      </p>
      <div className="filter-row deck-question">
        {question.about === "decimal_mark" && buttons(MARKS)}
        {question.about === "date_order" && buttons(DATE_ORDERS)}
        {question.about === "column" && (
          <>
            <SelectField
              label="Column"
              options={{ "": "Choose its heading", ...Object.fromEntries(question.headings.map((one) => [one, one])) }}
              value={heading}
              onChange={setHeading}
            />
            <button
              type="button"
              className="primary"
              disabled={!heading}
              onClick={() => onCorrect(withColumn(corrections, heading, question.field))}
            >
              Use this column
            </button>
          </>
        )}
      </div>
    </Notice>
  );
}

interface RefusalProps {
  problem: string;
  agreement: Schemas["ListedAgreement"];
  /** The clerk has corrected how the file is read, which may have caused the problem. */
  isCorrected?: boolean;
}

export function Refusal({ problem, agreement, isCorrected }: RefusalProps): ReactNode {
  return (
    <Notice tone="bad">
      <p>
        <strong>This deck cannot be taken.</strong> {sentence(problem)}
      </p>
      <p>
        Nothing has changed
        {agreement.tariff && `: the tariff stays in force as it is, at version ${agreement.tariff.version}`}.{" "}
        {isCorrected ? "Check your corrections below, or correct" : "Correct"} the file and upload it again.
      </p>
    </Notice>
  );
}
