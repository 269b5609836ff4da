import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import type { Schemas } from "../../api/types";
import { NONE } from "../../lib/format";
import { money } from "../../lib/money";
import { monthName } from "../../lib/month";
import { Clipped, type Column, Table } from "../../parts/Table";
import { invoiceFile, invoiceLink, statementLink } from "../ledger/links";
import { INVOICE_KINDS } from "../ledger/words";
import { bookedAmount } from "./amounts";

type Invoice = Schemas["IssuedInvoice"];

const amount = (heading: string, name: "subtotal" | "total"): Column<Invoice> => ({
  heading,
  kind: "figure",
  cell: (invoice) => bookedAmount(invoice, name),
});

const COLUMNS: Column<Invoice>[] = [
  { heading: "Number", cell: ({ number }) => <Link to={invoiceLink(number)}>{number}</Link> },
  {
    heading: "Kind",
    kind: "badges",
    cell: ({ kind, corrects }) =>
      corrects ? (
        <>
          <span className="badge info">{INVOICE_KINDS[kind]}</span> <span className="unbroken">on {corrects}</span>
        </>
      ) : (
        INVOICE_KINDS[kind]
      ),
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
    heading: "Left",
    hint: "What is left of an invoice after its credit notes, with VAT",
    kind: "figure",
    cell: ({ left, currency }) => money(left?.total, currency),
  },
  {
    heading: "File",
    cell: ({ number }) => (
      <a download href={invoiceFile(number, "pdf")} aria-label={`PDF of ${number}`}>
        PDF
      </a>
    ),
  },
];

export function InvoiceTable({ invoices }: { invoices: Invoice[] }): ReactNode {
  const hasInvoice = invoices.some(({ kind }) => kind === "invoice");
  const navigate = useNavigate();
  return (
    <Table
      label="Invoices"
      columns={COLUMNS.filter(({ heading }) => hasInvoice || !["Due", "Left"].includes(heading))}
      rows={invoices}
      rowKey={({ number }) => number}
      onOpen={({ number }) => void navigate(invoiceLink(number))}
    />
  );
}
