import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../../api/types";
import { counted, decimal, sentence } from "../../../lib/format";
import { Card } from "../../../parts/Page";
import { Clipped, type Column, Table } from "../../../parts/Table";
import { unreadLink } from "../address";
import type { View } from "../queries";

const SHOWN = 10;

const COLUMNS: Column<Schemas["UnreadRow"]>[] = [
  { heading: "File", cell: ({ file }) => <Clipped text={file} /> },
  { heading: "Line", kind: "figure", cell: ({ line }) => line },
  {
    heading: "Kind",
    cell: ({ is_unbilled }) =>
      is_unbilled ? (
        <span className="badge plain">Bills nothing</span>
      ) : (
        <span className="badge warn">Cannot be read</span>
      ),
  },
  { heading: "Why", kind: "prose", cell: ({ reason }) => sentence(reason) },
  { heading: "The row", kind: "prose", cell: ({ text }) => <code>{text}</code> },
];

export function UnreadTable({ rows }: { rows: Schemas["UnreadRow"][] }): ReactNode {
  return <Table label="Rows that do not count" columns={COLUMNS} rows={rows} rowKey={(_, index) => index} />;
}

export function UnreadRows({ view, reading }: { view: View; reading: Schemas["ListReading"] }): ReactNode {
  const { unread, unreadable_rows, unbilled_rows } = reading;
  const count = unreadable_rows + unbilled_rows;
  if (count === 0) return <p className="muted">Every row of their list could be read.</p>;
  return (
    <Card
      title="Rows that do not count"
      aside={`Cannot be read: ${decimal(unreadable_rows)}. Bill nothing: ${decimal(unbilled_rows)}.`}
    >
      <UnreadTable rows={unread.slice(0, SHOWN)} />
      {count > SHOWN && (
        <p className="card-body">
          <Link to={unreadLink(view)}>Show all {counted(count, "row")}</Link>
        </p>
      )}
    </Card>
  );
}
