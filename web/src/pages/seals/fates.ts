// What can have become of a record, and where its calls are listed.
import type { Schemas } from "../../api/types";
import { withParams } from "../../lib/url";
import { WITHOUT } from "../../lib/words";

export type Fate = keyof Schemas["Fates"];

/** The total has no direction. */
export type Row = Schemas["Fates"] & Partial<Schemas["CompletenessRow"]>;

const FATES: { fate: Fate; name: string; meaning: string; isRare?: boolean }[] = [
  { fate: "records_in", name: "Records in", meaning: "Counted as they arrived" },
  { fate: "billed", name: "Billed", meaning: "Answered, and priced" },
  { fate: "unanswered", name: "Unanswered", meaning: "Nothing to bill" },
  { fate: "unrated", name: "Unrated", meaning: "No agreement, or no price" },
  { fate: "unknown", name: "Unknown peer", meaning: "Not in the site file" },
  { fate: "waiting", name: "Waiting", meaning: "Being priced", isRare: true },
  { fate: "expired", name: "Expired", meaning: "Past their retention", isRare: true },
  { fate: "archived", name: "Archived", meaning: "Only in the archive", isRare: true },
  { fate: "unexplained", name: "Unexplained", meaning: "A fault", isRare: true },
];

/** A rare fate is left out unless a row has it. The total will not do: a surplus and a lack can cancel there. */
export function fatesAmong(rows: Row[]): typeof FATES {
  return FATES.filter(({ fate, isRare }) => !isRare || rows.some((row) => row[fate] !== 0));
}

/** The page with a figure's calls, if a filter selects them. */
export function fateLink(row: Row, fate: Fate, period: { from: string; to: string }): string | undefined {
  if (row[fate] === 0 || ["unanswered", "expired", "archived", "unexplained"].includes(fate)) return undefined;
  const operator = row.direction && (row.operator ?? WITHOUT);
  const calls = { from: period.from, to: period.to, operator, direction: row.direction };
  if (fate === "records_in") return withParams("/calls", calls);
  if (fate === "unknown") return withParams("/calls", { ...calls, operator: WITHOUT, result: "answered" });
  const answered = row.records_in - row.unanswered - row.expired - row.archived;
  if (row[fate] === answered) return withParams("/calls", { ...calls, result: "answered" });
  return fate === "unrated" ? withParams("/unrated", { operator }) : undefined;
}
