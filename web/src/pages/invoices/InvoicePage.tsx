import type { ReactNode } from "react";
import { Link, useParams } from "react-router";
import type { Schemas } from "../../api/types";
import { counted } from "../../lib/format";
import { minus, money } from "../../lib/money";
import { monthName } from "../../lib/month";
import { Download } from "../../parts/Download";
import { Facts } from "../../parts/Facts";
import { Loaded } from "../../parts/Loaded";
import { Card, Page } from "../../parts/Page";
import { type Tile, Tiles } from "../../parts/Tiles";
import { invoiceFile, invoiceLink, statementLink } from "../ledger/links";
import { useInvoice, useStatement } from "../ledger/queries";
import { useCanEditLedger } from "../ledger/roles";
import { INVOICE_KINDS } from "../ledger/words";
import { LateRecords } from "../statements/LateRecords";
import { AccountingNumber } from "./AccountingNumber";
import { CreditNote } from "./CreditNote";
import { InvoiceLines } from "./InvoiceLines";
import { InvoiceTable } from "./InvoiceTable";
import { UsageFiles } from "./UsageFiles";

type Invoice = Schemas["IssuedInvoice"];

export function InvoicePage(): ReactNode {
  const { number = "" } = useParams();
  const canEditLedger = useCanEditLedger();
  const query = useInvoice(number);
  return (
    <Page
      title={`${INVOICE_KINDS[query.data?.kind ?? "invoice"]} ${number}`}
      breadcrumbs={[["Invoice register", "/invoices"]]}
      aside={canEditLedger && query.data?.kind === "invoice" && <CreditNote key={number} invoice={query.data} />}
    >
      <Loaded query={query}>{(invoice) => <Document key={invoice.number} invoice={invoice} />}</Loaded>
    </Page>
  );
}

function Document({ invoice }: { invoice: Invoice }): ReactNode {
  const { number, kind, corrects, credit_notes } = invoice;
  const statement = useStatement(invoice).data;
  const notes = statement?.invoices.filter((note) => note.corrects === number) ?? [];
  const late = statement?.late.filter((records) => records.invoice === number) ?? [];
  const due = credit_notes.length > 0 ? "Total as issued" : "Total due";
  return (
    <>
      <div className="row">
        <Download primary href={invoiceFile(number, "pdf")}>
          PDF
        </Download>
        <Download href={invoiceFile(number, "ubl")}>E-invoice (UBL XML)</Download>
        <Download href={invoiceFile(number, "csv")}>For accounting (CSV)</Download>
        {!corrects && <UsageFiles statement={invoice} />}
      </div>
      <Left invoice={invoice} />
      {late.length > 0 && <LateRecords statement={invoice} late={late} />}
      <div className="fact-cards">
        <Card title="Details">
          <Facts
            facts={[
              [kind === "invoice" ? due : "Total credited", <strong>{money(invoice.total, invoice.currency)}</strong>],
              ["Issued", `${invoice.issued_on} by ${invoice.issued_by}`],
              ["Due", kind === "invoice" && invoice.due_on],
              ["Corrects", corrects && <Link to={invoiceLink(corrects)}>Invoice {corrects}</Link>],
              [
                "Statement",
                <Link to={statementLink(invoice)}>
                  {invoice.operator}, {monthName(invoice.month)}
                </Link>,
              ],
              ["Accounting number", <AccountingNumber invoice={invoice} />],
              ["Note", invoice.note],
            ]}
          />
        </Card>
        <Party title="From" party={invoice.seller} />
        <Party title="To" party={invoice.buyer} />
      </div>
      {notes.length > 0 && (
        <Card title="Credit notes on this invoice">
          <InvoiceTable invoices={notes} />
        </Card>
      )}
      <InvoiceLines invoice={invoice} />
    </>
  );
}

function Left({ invoice }: { invoice: Invoice }): ReactNode {
  const { left, credit_notes, currency } = invoice;
  if (!left || credit_notes.length === 0) return null;
  const tile = (name: string, { subtotal, vat, total }: typeof left): Tile => ({
    name,
    figure: money(total, currency),
    note: `${money(subtotal, currency)} and VAT of ${money(vat, currency)}`,
  });
  const credited = {
    subtotal: minus(left.subtotal, invoice.subtotal),
    vat: minus(left.vat, invoice.vat),
    total: minus(left.total, invoice.total),
  };
  return (
    <Tiles
      label="What is left of the invoice"
      tiles={[
        tile("Invoiced", invoice),
        tile(counted(credit_notes.length, "credit note"), credited),
        tile("Left", left),
      ]}
    />
  );
}

function Party({ title, party }: { title: string; party: Schemas["Party"] }): ReactNode {
  const town = [party.postcode, party.city].filter(Boolean).join(" ");
  return (
    <Card title={title}>
      <Facts
        facts={[
          ["Name", party.name],
          ["Address", [party.street, town, party.country].filter(Boolean).join(", ")],
          ["VAT number", party.vat_number],
          ["Company number", party.company_number],
          ["IBAN", party.iban?.replace(/.{4}(?=.)/g, "$& ")],
          ["BIC", party.bic],
          ["Email", party.email],
        ]}
      />
    </Card>
  );
}
