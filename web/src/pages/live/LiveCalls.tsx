import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { decimal, NONE } from "../../lib/format";
import { withParams } from "../../lib/url";
import { DIRECTIONS, NO_OPERATOR } from "../../lib/words";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { Tiles } from "../../parts/Tiles";

type Row = Schemas["LiveCalls"];

const sum = (counts: number[]): number => counts.reduce((sum, count) => sum + count, 0);

const FIGURES: [name: string, note: string, value: (row: Row) => number][] = [
  ["Talking", "Answered, and not ended", ({ talking }) => talking],
  ["Ringing", "Set up, and not answered", ({ ringing }) => ringing],
  ["This minute", "Attempts so far", ({ attempts }) => attempts.at(-1) ?? 0],
  ["Last minute", "Attempts in the minute before", ({ attempts }) => attempts.at(-2) ?? 0],
  ["15 minutes", "Attempts, with this minute's", ({ attempts }) => sum(attempts)],
];

const COLUMNS: Column<Row>[] = [
  {
    heading: "Operator",
    cell: ({ operator, point, direction }) => (
      <Link
        to={withParams("/calls", {
          range: "1h",
          operator: operator ?? undefined,
          point: point ?? undefined,
          direction,
        })}
      >
        {operator ?? NO_OPERATOR}
      </Link>
    ),
  },
  { heading: "Point", cell: ({ point }) => point ?? NONE },
  { heading: "Direction", cell: ({ direction }) => DIRECTIONS[direction] },
  ...FIGURES.map(([heading, hint, value]): Column<Row> => ({
    heading,
    hint,
    kind: "figure",
    cell: (row) => decimal(value(row)),
  })),
];

export function LiveCalls({ refetchInterval }: { refetchInterval: number }): ReactNode {
  const query = useQuery({
    queryKey: ["live"],
    queryFn: ({ signal }) => body(api.GET("/api/v1/live", { signal })),
    refetchInterval,
  });
  return (
    <Loaded query={query}>
      {({ probes, rows }) =>
        probes === 0 ? (
          <Empty title="No probe is reporting">
            <p>
              Calls in progress come from <code>trunkmeter-probe live</code> with <code>--server</code>.
            </p>
          </Empty>
        ) : (
          <>
            <Tiles
              label="Now"
              tiles={FIGURES.map(([name, note, value]) => ({ name, note, figure: decimal(sum(rows.map(value))) }))}
            />
            {rows.length > 0 && (
              <Card title="Calls in progress" aside="An operator opens its finished calls">
                <Table
                  label="Calls in progress"
                  columns={COLUMNS}
                  rows={rows}
                  rowKey={(row) => [row.operator, row.point, row.direction].join()}
                />
              </Card>
            )}
          </>
        )
      }
    </Loaded>
  );
}
