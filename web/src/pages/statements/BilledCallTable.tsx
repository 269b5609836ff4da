import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import type { Schemas } from "../../api/types";
import { NONE } from "../../lib/format";
import { exact, rate, secondsAmong } from "../../lib/money";
import { useListState } from "../../lib/url";
import { formatTime } from "../../lib/zone";
import { Clipped, type Column, Table } from "../../parts/Table";
import { bandName, destinationName, originName } from "../ledger/words";

type Row = Schemas["BilledCall"];

export function BilledCallTable({ rows, currency, zone }: { rows: Row[]; currency: string; zone: string }): ReactNode {
  const navigate = useNavigate();
  const state = useListState();
  const seconds = secondsAmong(rows.map((row) => row.seconds));
  const priceColumns: Column<Row>[] = [
    { heading: "Destination", kind: "prose", cell: ({ item }) => item && destinationName(item.destination) },
    { heading: "Band", cell: ({ item }) => bandName(item?.band) },
    { heading: "Origin", cell: ({ item }) => originName(item?.origin) },
    { heading: `Rate (${currency}/min)`, kind: "figure", cell: ({ item }) => rate(item?.rate) },
  ];
  const columns: Column<Row>[] = [
    {
      heading: `Start (${zone})`,
      cell: ({ call }) => (
        <Link to={`/calls/${call.id}`} state={state}>
          {formatTime(call.answered_at ?? call.setup_at, zone)}
        </Link>
      ),
    },
    { heading: "A-number", hint: "The caller", cell: ({ call }) => <Clipped text={call.a_number ?? NONE} /> },
    { heading: "B-number", hint: "The called party", cell: ({ call }) => <Clipped text={call.b_number ?? NONE} /> },
    ...(rows.some(({ item }) => item) ? priceColumns : []),
    { heading: "Seconds", hint: "As billed", kind: "figure", cell: (row) => seconds(row.seconds) },
    { heading: `Amount (${currency})`, kind: "figure", cell: ({ amount }) => exact(amount, 6) },
  ];
  return (
    <div className="card">
      <Table
        label="Calls"
        columns={columns}
        rows={rows}
        rowKey={(_, index) => index}
        onOpen={({ call }) => void navigate(`/calls/${call.id}`, { state })}
      />
    </div>
  );
}
