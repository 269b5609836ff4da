import { Link } from "react-router";
import { decimal, percent } from "../../lib/format";
import type { Column } from "../../parts/Table";

/** A row's calls, which open, and their share of those of all the rows. */
export function shareColumns<Row extends { calls: number }>(rows: Row[], linkOf: (row: Row) => string): Column<Row>[] {
  const total = rows.reduce((sum, { calls }) => sum + calls, 0);
  return [
    {
      heading: "Calls",
      kind: "figure",
      cell: (row) => (row.calls > 0 ? <Link to={linkOf(row)}>{decimal(row.calls)}</Link> : "0"),
    },
    {
      heading: "Share",
      kind: "figure",
      cell: ({ calls }) => (
        <span className="portion">
          {percent(calls / total)}
          <span className="portion-bar">
            <span style={{ width: `${(100 * calls) / total}%` }} />
          </span>
        </span>
      ),
    },
  ];
}
