import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import type { Schemas } from "../../api/types";
import { NONE } from "../../lib/format";
import { money, negate } from "../../lib/money";
import { monthName } from "../../lib/month";
import { Clipped, type Column, Table } from "../../parts/Table";
import { invoiceFile, invoiceLink, statementLink } from "../ledger/links";
import { INVOICE_KINDS } from "../ledger/words";

type Invoice = Schemas["IssuedInvoice"];

const amount = (heading: string, name: "subtotal" | "total"): Column<Invoice> => ({
  heading,
  kind: "figure",
  cell: (invoice) => money(invoice.kind === "credit_note" ? negate(invoice[name]) : invoice[name], invoice.currency),
});

const COLUMNS: Column<Invoice>[] = [
  { heading: "Number", cell: ({ number }) => <Link to={invoiceLink(number)}>{number}</Link> },
  {
    heading: "Kind",
    kind: "badges",
    cell: ({ kind, corrects }) => INVOICE_KINDS[kind] + (corrects ? ` on ${corrects}` : ""),
  },
  {
    heading: "Statement",
    kind: "prose",
    cell: (invoice) => (
      <Link to={statementLink(invoice)}>
        {invoice.operator}, {monthName(invoice.month)}
      </Link>
    ),
  },
  { heading: "Issued", cell: ({ issued_on }) => issued_on },
  { heading: "Due", cell: ({ kind, due_on }) => (kind === "invoice" ? due_on : NONE) },
  {
    heading: "Accounting no.",
    hint: "Its number in the accounting system",
    cell: (invoice) => <Clipped text={invoice.accounting_number ?? NONE} />,
  },
  amount("Without VAT", "subtotal"),
  amount("Total", "total"),
  {
    heading: "File",
    cell: ({ number }) => (
      <a download href={invoiceFile(number, "pdf")} aria-label={`PDF of ${number}`}>
        PDF
      </a>
    ),
  },
];

/** Credit notes are shown as negative amounts, because that is how the ledger counts them. */
export function InvoiceTable({ invoices }: { invoices: Invoice[] }): ReactNode {
  const navigate = useNavigate();
  return (
    <Table
      label="Invoices"
      columns={COLUMNS}
      rows={invoices}
      rowKey={({ number }) => number}
      onOpen={({ number }) => void navigate(invoiceLink(number))}
    />
  );
}
