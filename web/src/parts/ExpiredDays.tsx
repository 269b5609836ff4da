import type { ReactNode } from "react";
import { dayRuns } from "../lib/month";
import { Notice } from "./Notice";

/** Says which days' records the retention has taken, if any. `children` say what follows from that. */
export function ExpiredDays({ days = [], children }: { days?: string[]; children: ReactNode }): ReactNode {
  if (days.length === 0) return null;
  return (
    <Notice tone="warn">
      The records of {dayRuns(days)} (UTC) are past their retention. {children}
    </Notice>
  );
}
