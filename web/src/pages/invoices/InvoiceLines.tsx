import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { decimal } from "../../lib/format";
import { exact, rate, secondsAmong } from "../../lib/money";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { statementLink } from "../ledger/links";

type Line = Schemas["InvoiceLine"];

export function InvoiceLines({ invoice }: { invoice: Schemas["IssuedInvoice"] }): ReactNode {
  const { currency, lines, reverse_charge, vat_percent } = invoice;
  const seconds = secondsAmong(lines.map((line) => line.seconds));
  const usageColumns: Column<Line>[] = [
    { heading: "Calls", kind: "figure", cell: ({ calls }) => calls != null && decimal(calls) },
    { heading: "Seconds", kind: "figure", cell: (line) => line.seconds && seconds(line.seconds) },
    { heading: `Rate (${currency}/min)`, kind: "figure", cell: (line) => line.rate && rate(line.rate) },
  ];
  const columns: Column<Line>[] = [
    { heading: "Description", kind: "prose", cell: ({ description }) => description },
    ...(lines.some((line) => line.seconds) ? usageColumns : []),
    { heading: `Amount (${currency})`, kind: "figure", cell: ({ amount }) => exact(amount, 2) },
  ];
  const subtotal = { description: "Total without VAT", amount: invoice.subtotal };
  const vat = {
    description: reverse_charge ? "VAT: reverse charge" : `VAT at ${exact(vat_percent)}%`,
    amount: invoice.vat,
  };
  return (
    <Card
      title="Lines, as issued"
      aside={<Link to={statementLink(invoice)}>The statement opens the calls behind each figure</Link>}
    >
      <Table
        label="Lines"
        columns={columns}
        rows={[...lines, subtotal, vat]}
        rowKey={(_, index) => index}
        rowKind={(line) => (line === subtotal ? "subtotal" : undefined)}
        total={{ description: "Total with VAT", amount: invoice.total }}
      />
    </Card>
  );
}
