import type { ReactNode } from "react";
import { money, toCents } from "../../../lib/money";
import { Facts } from "../../../parts/Facts";
import { Empty } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { FileLink } from "../../ledger/StoredFile";
import { useCanChangeFigures, type View } from "../queries";
import { wordsFor } from "../words";
import { CheckedLines } from "./CheckedLines";
import { InvoiceForm } from "./InvoiceForm";
import { Totals } from "./Totals";
import { Verdict } from "./Verdict";

export function InvoiceStep({ view }: { view: View }): ReactNode {
  const { invoice, direction, ours, currency } = view;
  const canChange = useCanChangeFigures(view);
  return (
    <>
      {canChange && <InvoiceForm view={view} />}
      {!canChange && !invoice && (
        <Empty title="Their totals have not been checked">
          <p>Our own figure is {money(toCents(ours.amount), currency)} without VAT. The other steps may have more.</p>
        </Empty>
      )}
      {invoice && (
        <>
          <Verdict view={view} check={invoice.check} />
          <Totals view={view} check={invoice.check} />
          <CheckedLines view={view} by="day" lines={invoice.check.days} />
          <CheckedLines view={view} by="destination" lines={invoice.check.destinations} />
        </>
      )}
      {!canChange && invoice && (invoice.reference || invoice.file) && (
        <Card title="What was checked">
          <Facts
            facts={[
              [wordsFor(direction).reference, invoice.reference],
              ["Their usage report", invoice.file && <FileLink file={invoice.file} />],
            ]}
          />
        </Card>
      )}
    </>
  );
}
