import type { ReactNode } from "react";
import { NO_SUBJECT, ruleName } from "../../lib/findings";
import { pick, useUrlParams } from "../../lib/url";
import { FilterChip } from "./FilterChip";

export const FINDING_PARAMS = ["rule", "subject", "sent_by"];

/** The search's conditions on a finding. */
export function FindingChips(): ReactNode {
  const { rule, subject, sent_by } = pick(useUrlParams()[0], FINDING_PARAMS);
  return (
    <>
      {rule && <FilterChip name="rule" text={`Finding: ${ruleName(rule)}`} />}
      {subject && (
        <FilterChip name="subject" text={subject === NO_SUBJECT ? "Without a subject" : `About: ${subject}`} />
      )}
      {sent_by && <FilterChip name="sent_by" text={`Sent by: ${sent_by}`} />}
    </>
  );
}
