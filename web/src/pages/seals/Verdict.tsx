// What a verification has found.
import type { ReactNode } from "react";
import { counted, sentence } from "../../lib/format";
import { dayRuns, monthName } from "../../lib/month";
import { JobProgress } from "../../parts/JobProgress";
import { Notice } from "../../parts/Notice";
import type { Finding, Verification } from "./useVerification";

const STATES = {
  intact: ["good", "Intact"],
  changed: ["bad", "Changed"],
  expired: ["plain", "Expired"],
  archived: ["plain", "Archived"],
  sealing: ["info", "Being sealed"],
  failed: ["warn", "Not verified"],
} as const;

type State = keyof typeof STATES;

export const stateOf = (finding: Finding): State => (finding instanceof Error ? "failed" : finding.state);

export function StateBadge({ state }: { state: State }): ReactNode {
  const [tone, words] = STATES[state];
  return <span className={`badge ${tone}`}>{words}</span>;
}

/** Lists the remarks on a month that are not faults. */
export function remarksOn(finding: Finding): string[] {
  if (finding instanceof Error) return [];
  const days = (wanted: State): string[] => finding.days.filter(({ state }) => state === wanted).map(({ day }) => day);
  const expired = days("expired");
  const archived = days("archived");
  return [
    archived.length > 0 &&
      `The records of ${dayRuns(archived)} (UTC) are archived. They were compared with the seal before they left.`,
    expired.length > 0 &&
      `The records of ${dayRuns(expired)} (UTC) are past their retention, so they cannot be compared. That is not a change.`,
    finding.late_calls > 0 &&
      `${counted(finding.late_calls, "late call")} came or changed after the closing. The seal holds the month as it was closed.`,
  ].filter((remark) => remark !== false);
}

export function Verdict({ finding }: { finding: Finding }): ReactNode {
  if (finding instanceof Error)
    return <Notice tone="warn">It could not be verified. {sentence(finding.message)}</Notice>;
  if (finding.state === "sealing")
    return <Notice>The month has just been closed. Verify it once its seal is made.</Notice>;
  const isIntact = finding.state === "intact";
  const lines = [...finding.problems, ...remarksOn(finding)];
  return (
    <Notice tone={isIntact ? "good" : "bad"}>
      <strong>
        {isIntact ? "Nothing has changed since the month was closed." : "The month is not as it was closed."}
      </strong>
      {lines.length > 0 && (
        <ul>
          {lines.map((line) => (
            <li key={line}>{line}</li>
          ))}
        </ul>
      )}
    </Notice>
  );
}

export function VerificationProgress({
  verification: { progress, cancel },
}: {
  verification: Verification;
}): ReactNode {
  if (!progress) return null;
  const { key, done, count } = progress;
  const label = `Verifying ${key.operator}, ${monthName(key.month)}${count > 1 ? ` (${done + 1} of ${count})` : ""}`;
  return <JobProgress label={label} fraction={count > 1 ? done / count : undefined} onCancel={cancel} />;
}
