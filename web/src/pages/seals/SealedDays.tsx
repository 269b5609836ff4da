import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { counted, decimal, NONE } from "../../lib/format";
import { Hash } from "../../parts/Hash";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { StateBadge } from "./Verdict";

type Day = { day: string } & Partial<Schemas["SealedDay"] & Schemas["CheckedDay"]>;

const SEALED: Column<Day>[] = [
  { heading: "Day (UTC)", cell: ({ day }) => day },
  { heading: "SHA-256", cell: ({ sha256 }) => (sha256 ? <Hash text={sha256} /> : NONE) },
  { heading: "Records sealed", kind: "figure", cell: ({ records }) => decimal(records ?? 0) },
];

const CHECKED: Column<Day>[] = [
  {
    heading: "Records found",
    kind: "figure",
    cell: (day) => (day.state === "expired" ? NONE : decimal(day.found_records)),
  },
  { heading: "Verdict", cell: ({ state }) => (state ? <StateBadge state={state} /> : NONE) },
];

interface Props {
  sealed: Schemas["SealedDay"][];
  /** It can hold a day that had no records when it was sealed. */
  checked?: Schemas["CheckedDay"][];
}

export function SealedDays({ sealed, checked = [] }: Props): ReactNode {
  const days = new Map<string, Day>();
  for (const one of [...sealed, ...checked]) days.set(one.day, { ...days.get(one.day), ...one });
  const records = sealed.reduce((sum, { records }) => sum + records, 0);
  return (
    <Card title="Days" aside={`${counted(records, "record")} sealed`}>
      {days.size > 0 && (
        <Table
          label="Days"
          columns={checked.length > 0 ? [...SEALED, ...CHECKED] : SEALED}
          rows={[...days.values()].sort((one, other) => one.day.localeCompare(other.day))}
          rowKey={({ day }) => day}
        />
      )}
    </Card>
  );
}
