import type { ReactNode } from "react";
import { counted, decimal } from "../../lib/format";
import { Notice } from "../../parts/Notice";
import type { Finding } from "./useVerification";
import { stateOf } from "./Verdict";

interface Props {
  /** One for each closed month. */
  findings: (Finding | undefined)[];
  /** This is true if no sealed month is missing from the chain. */
  isWhole: boolean;
}

/** The verdict on all months, once each has a finding. */
export function ChainVerdict({ findings, isWhole }: Props): ReactNode {
  if (findings.length === 0 || findings.includes(undefined)) return null;
  const count = (state: string): number => findings.filter((finding) => finding && stateOf(finding) === state).length;
  const intact = count("intact");
  const changed = count("changed");
  const all = counted(findings.length, "closed month");
  if (changed > 0)
    return <Notice tone="bad">{`${decimal(changed)} of ${all} ${changed === 1 ? "has" : "have"} changed.`}</Notice>;
  if (intact < findings.length)
    return <Notice tone="warn">{`${decimal(findings.length - intact)} of ${all} could not be verified yet.`}</Notice>;
  return isWhole && <Notice tone="good">Every seal is intact: {all} verified.</Notice>;
}
