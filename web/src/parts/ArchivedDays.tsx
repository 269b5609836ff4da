import type { ReactNode } from "react";
import { dayRuns } from "../lib/month";
import { Notice } from "./Notice";

/** Says which days' records have left for the archive, if any. `children` say what follows from that. */
export function ArchivedDays({ days = [], children }: { days?: string[]; children: ReactNode }): ReactNode {
  if (days.length === 0) return null;
  return (
    <Notice tone="warn">
      The records of {dayRuns(days)} (UTC) are archived. {children} An admin can bring their month back with{" "}
      <code>trunkmeter archive restore</code>.
    </Notice>
  );
}
