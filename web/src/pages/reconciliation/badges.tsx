import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { NONE } from "../../lib/format";
import { formatTime } from "../../lib/zone";
import { useAppContext } from "../../shell/context";
import { STATES } from "./words";

const TONES = { open: "info", sent: "info", settled: "good", withdrawn: "plain" };

export function StateBadge({ state }: { state: Schemas["DisputeState"] }): ReactNode {
  return <span className={`badge ${TONES[state]}`}>{STATES[state]}</span>;
}

/** Returns today's date in the site's zone. */
export function useToday(): string {
  const { site, loadedAt } = useAppContext();
  return formatTime(loadedAt, site.timezone, "day");
}

export function isOverdue({ state, due_on }: Schemas["Dispute"], today: string): boolean {
  return (state === "open" || state === "sent") && due_on != null && due_on < today;
}

export function DueDate({ dispute }: { dispute: Schemas["Dispute"] }): ReactNode {
  return (
    <>
      {dispute.due_on ?? NONE} {isOverdue(dispute, useToday()) && <span className="badge bad">Overdue</span>}
    </>
  );
}
