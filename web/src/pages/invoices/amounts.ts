import type { Schemas } from "../../api/types";
import { money, negate } from "../../lib/money";

/** A credit note is shown as a negative amount, because that is how the ledger counts it. */
export function bookedAmount(invoice: Schemas["IssuedInvoice"], name: "subtotal" | "total"): string {
  return money(invoice.kind === "credit_note" ? negate(invoice[name]) : invoice[name], invoice.currency);
}
