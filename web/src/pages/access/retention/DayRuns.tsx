import type { ReactNode } from "react";
import type { Schemas } from "../../../api/types";
import { decimal, sentence } from "../../../lib/format";
import { Card } from "../../../parts/Page";
import { type Column, Table } from "../../../parts/Table";
import { KEPT } from "./kept";

type Run = Schemas["DayRun"];

const COLUMNS: Column<Run>[] = [
  { heading: "What", cell: ({ what }) => KEPT[what].name },
  { heading: "Days (UTC)", cell: ({ first, last }) => (first === last ? first : `${first} to ${last}`) },
  { heading: "Days with calls", kind: "figure", cell: ({ days }) => decimal(days) },
];

const WHY: Column<Run> = { heading: "Why", kind: "prose", cell: ({ held_because }) => sentence(held_because ?? "") };

export function DayRuns({ title, runs }: { title: string; runs: Run[] }): ReactNode {
  if (runs.length === 0) return null;
  const columns = runs.some((run) => run.held_because) ? [...COLUMNS, WHY] : COLUMNS;
  return (
    <div className="day-runs">
      <Card title={title}>
        <Table label={title} columns={columns} rows={runs} rowKey={(_, index) => index} />
      </Card>
    </div>
  );
}

/** The days that are old enough: those that go, under the title `going`, and those that are held. */
export function DueRuns({ due, going }: { due: Run[]; going: string }): ReactNode {
  return (
    <>
      <DayRuns title={going} runs={due.filter((run) => !run.held_because)} />
      <DayRuns title="Old enough, but held" runs={due.filter((run) => run.held_because)} />
    </>
  );
}
