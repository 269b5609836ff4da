import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../../api/types";
import { NONE } from "../../../lib/format";
import { exact, minus, sign, signed, signedMoney, toCents, toMinutes } from "../../../lib/money";
import { daysName } from "../../../lib/month";
import { Card } from "../../../parts/Page";
import { type Column, Table } from "../../../parts/Table";
import { billedCallsLink } from "../../ledger/links";
import type { View } from "../queries";
import { favour } from "../words";

interface Measure {
  name: string;
  theirs?: string | null;
  ours: string;
}

interface Part {
  name: string;
  meaning: string;
  amount: string;
}

/** Shows the partner's totals beside ours, and the three parts of the difference. */
export function Totals({ view, check }: { view: View; check: Schemas["InvoiceCheck"] }): ReactNode {
  const { currency, direction } = view;
  const { theirs, ours, difference, volume, band, rate } = check.total;
  const calls = billedCallsLink(view, { payer: direction === "incoming" ? "them" : "us" });
  // The link leads to the whole month as it was billed, so it is offered only where that is this figure.
  const isStatements = check.covered_days.length === 0 && sign(view.late.seconds) === 0 && sign(view.late.amount) === 0;
  const measures: Measure[] = [
    { name: "Calls", theirs: theirs.calls?.toString(), ours: String(ours.calls) },
    { name: "Minutes", theirs: theirs.seconds && toMinutes(theirs.seconds), ours: toMinutes(ours.seconds) },
    { name: `Amount (${currency})`, theirs: theirs.amount && toCents(theirs.amount), ours: toCents(ours.amount) },
  ];
  const measureColumns: Column<Measure>[] = [
    { heading: "Figure", cell: ({ name }) => name },
    { heading: "Theirs", kind: "figure", cell: (row) => (row.theirs ? exact(row.theirs) : "Not stated") },
    {
      heading: "Ours",
      kind: "figure",
      cell: (row) => (isStatements ? <Link to={calls}>{exact(row.ours)}</Link> : exact(row.ours)),
    },
    {
      heading: "Theirs minus ours",
      kind: "figure",
      cell: (row) => (row.theirs ? signed(minus(row.theirs, row.ours)) : NONE),
    },
  ];
  const partColumns: Column<Part>[] = [
    { heading: "Part", cell: ({ name }) => name },
    { heading: "Meaning", kind: "prose", cell: ({ meaning }) => meaning },
    { heading: "Theirs minus ours", kind: "figure", cell: ({ amount }) => signedMoney(amount, currency) },
  ];
  return (
    <div className="side-by-side">
      <Card
        title="Theirs beside ours"
        aside={check.covered_days.length > 0 ? `${daysName(check.covered_days)}, without VAT` : "Without VAT"}
      >
        <Table label="Totals" columns={measureColumns} rows={measures} rowKey={({ name }) => name} />
        {theirs.amount == null && (
          <p className="card-body muted small">They state no amount, so their minutes are taken at our prices.</p>
        )}
      </Card>
      <Card
        title="What the difference is made of"
        aside={`${exact(check.difference_percent.replace("-", ""))}%, and the threshold is ${exact(check.threshold_percent)}%`}
      >
        <Table
          label="Parts of the difference"
          columns={partColumns}
          rows={[
            { name: "Volume", meaning: "More or fewer minutes", amount: volume },
            { name: "Band", meaning: "Peak and off-peak divided otherwise", amount: band },
            {
              name: "Rate",
              meaning: "Another price for a minute or, without their destinations, another mix of those",
              amount: rate,
            },
          ]}
          rowKey={({ name }) => name}
          total={{ name: "In all", meaning: favour(sign(difference), direction), amount: difference }}
        />
        {theirs.seconds == null && (
          <p className="card-body muted small">They state no minutes, so all of it counts as volume.</p>
        )}
      </Card>
    </div>
  );
}
