// The things that have a retention of their own.
import type { Schemas } from "../../../api/types";

export type Kept = Schemas["Kept"];
export type Retention = Schemas["Retention"];

export const KEPT: Record<Kept, { name: string; meaning: string }> = {
  evidence: { name: "Evidence", meaning: "The calls' SIP messages. They go with their records at the latest." },
  records: { name: "Records", meaning: "The calls and their prices. Statements, invoices and seals stay." },
  rollups: { name: "Roll-ups", meaning: "The quarter-hour sums behind the charts. They hold no phone numbers." },
};

export const KINDS_KEPT = Object.keys(KEPT) as Kept[];

/** The error says what to change. */
export function checked(retention: Retention): Retention {
  if ((retention.rollups_days ?? Infinity) < (retention.records_days ?? Infinity))
    throw new Error("Keep the roll-ups at least as long as the records.");
  return retention;
}
