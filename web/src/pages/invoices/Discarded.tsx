import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { counted } from "../../lib/format";
import { monthName } from "../../lib/month";
import { Notice } from "../../parts/Notice";
import { invoiceFile } from "../ledger/links";
import { INVOICE_KINDS } from "../ledger/words";
import { bookedAmount } from "./amounts";

const FILES = [
  ["pdf", "PDF"],
  ["ubl", "E-invoice"],
  ["csv", "CSV"],
] as const;

/** Names the documents that were issued, but left the ledger when an older backup was restored. */
export function Discarded({ documents }: { documents: Schemas["IssuedInvoice"][] }): ReactNode {
  if (documents.length === 0) return null;
  return (
    <Notice tone="warn">
      <strong>Restoring an older backup took {counted(documents.length, "document")} out of the ledger.</strong> Their
      numbers are never used again. If one was sent or booked, cancel it with the partner and in your accounts before
      you bill its month again.
      <ul aria-label="Discarded documents">
        {documents.map((one) => (
          <li key={one.number}>
            {INVOICE_KINDS[one.kind]} {one.number} of {one.issued_on} to {one.operator}, for {monthName(one.month)}:{" "}
            {bookedAmount(one, "total")} with VAT
            {FILES.map(([format, name]) => (
              <span key={format}>
                {" · "}
                <a download href={invoiceFile(one.number, format)} aria-label={`${name} of ${one.number}`}>
                  {name}
                </a>
              </span>
            ))}
          </li>
        ))}
      </ul>
    </Notice>
  );
}
