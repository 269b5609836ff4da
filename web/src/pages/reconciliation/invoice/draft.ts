// A draft holds the partner's totals as the clerk typed or corrected them.
import type { Schemas } from "../../../api/types";
import { readAmount, readDecimal, toMinutes } from "../../../lib/money";

export interface Draft {
  reference: string;
  amount: string;
  minutes: string;
  calls: string;
  file?: Schemas["StoredFile"] | null;
  corrections: Schemas["UsageCorrections"];
}

/** Like "12,345", which may be twelve or twelve thousand. */
const AMBIGUOUS = /^[1-9]\d{0,2}[.,]\d{3}$/;

export function toDraft(invoice?: Schemas["CheckedInvoice"] | null): Draft {
  const { amount, seconds, calls } = invoice?.typed ?? {};
  const minutes = seconds ? toMinutes(seconds, 6).replace(/\.?0+$/, "") : "";
  return {
    reference: invoice?.reference ?? "",
    amount: amount ?? "",
    minutes: AMBIGUOUS.test(minutes) ? `${minutes}0` : minutes,
    calls: String(calls ?? ""),
    file: invoice?.file,
    corrections: invoice?.corrections ?? {},
  };
}

function readMinutes(typed: string): string {
  const minutes = AMBIGUOUS.test(typed.trim()) ? undefined : readDecimal(typed, 6);
  if (minutes === undefined)
    throw new Error("Write the minutes like 12345 or 12345.50, with no mark between thousands.");
  return minutes;
}

function readCalls(typed: string): number {
  const digits = typed.trim().replace(/[\s.,](?=\d{3}\b)/g, "");
  if (!/^\d{1,9}$/.test(digits)) throw new Error("Write the calls as a whole number, like 12345.");
  return Number(digits);
}

/** Throws if a figure cannot be read, with a message that says how to write it. */
export function toRequest({ reference, amount, minutes, calls, file, corrections }: Draft): Schemas["InvoiceOrder"] {
  return {
    reference,
    amount: amount.trim() ? readAmount(amount) : null,
    minutes: minutes.trim() ? readMinutes(minutes) : null,
    calls: calls.trim() ? readCalls(calls) : null,
    file: file?.id,
    corrections,
  };
}
