// An agreement's settings while they are being typed.
import type { Schemas } from "../../api/types";
import { readDecimal } from "../../lib/money";
import type { AgreementKey } from "../ledger/links";

type Agreement = Schemas["Agreement"];

export type Draft = Required<Omit<Agreement, "holidays" | "payment_days">> & {
  /** The text has one date on each line. Null means that the site file's holidays apply. */
  holidays: string | null;
  payment_days: string;
};

export interface DraftProps {
  draft: Draft;
  change: (changes: Partial<Draft>) => void;
}

export function toDraft(settings: Agreement): Draft {
  return {
    timezone: null,
    peak: null,
    rounding: "up",
    from_is_missing: false,
    vat_percent: "0",
    reverse_charge: false,
    dispute_threshold_percent: "1",
    ours: {},
    theirs: {},
    invoice_note: "",
    ...settings,
    holidays: settings.holidays?.join("\n") ?? null,
    payment_days: String(settings.payment_days ?? 30),
  };
}

/**
 * A new agreement copies the invoice details of the operator's other agreement. Without one, it copies only our own
 * details, from the latest agreement.
 */
export function firstSettings(
  { operator }: AgreementKey,
  { rows, defaults }: Pick<Schemas["AgreementList"], "rows" | "defaults">,
  name?: string | null,
): Agreement {
  const sibling = rows.find((row) => row.operator === operator)?.settings;
  const latest = rows
    .toSorted((a, b) => b.changed_at.localeCompare(a.changed_at))
    .find((row) => row.settings.ours?.name);
  const ours = sibling?.ours?.name ? sibling.ours : (latest?.settings.ours ?? {});
  if (!sibling) return { currency: defaults.currency ?? "EUR", ours, theirs: { name: name ?? "" } };
  const { currency, theirs = {}, payment_days, vat_percent = "0", reverse_charge = false } = sibling;
  return { currency, ours, theirs, payment_days, vat_percent, reverse_charge };
}

function readPercent(typed: string, label: string): string {
  const percent = readDecimal(typed.replace("%", ""), 4);
  if (percent === undefined) throw new Error(`${label}: write a number like 25 or 5.5.`);
  return percent;
}

function readHoliday(typed: string): string {
  const [, day = "", month = "", year] = /^(\d\d?)\.(\d\d?)\.(\d{4})\.?$/.exec(typed) ?? [];
  const date = year ? `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}` : typed;
  const instant = /^\d{4}-\d\d-\d\d$/.test(date) ? Date.parse(date) : NaN;
  if (Number.isNaN(instant) || !new Date(instant).toISOString().startsWith(date)) {
    throw new Error(`Holidays: "${typed}" is not a date like 2026-12-25 or 25.12.2026.`);
  }
  return date;
}

export function toSettings(draft: Draft): Agreement {
  return {
    ...draft,
    holidays:
      draft.holidays
        ?.split(/[\s,;]+/)
        .filter(Boolean)
        .map(readHoliday) ?? null,
    payment_days: Number(draft.payment_days),
    vat_percent: readPercent(draft.vat_percent, "VAT"),
    dispute_threshold_percent: readPercent(draft.dispute_threshold_percent, "Dispute threshold"),
  };
}

export const PARTIES = { ours: "Our company", theirs: "Their company" };

export const PARTY_FIELDS: Record<keyof Schemas["Party"], string> = {
  name: "Name",
  street: "Street",
  postcode: "Postcode",
  city: "City",
  country: "Country",
  vat_number: "VAT number",
  company_number: "Company number",
  iban: "IBAN",
  bic: "BIC",
  email: "Email",
};

const LABELS: Record<string, string> = {
  ...PARTIES,
  ...PARTY_FIELDS,
  currency: "Currency",
  timezone: "Time zone",
  peak: "Peak hours",
  holidays: "Holidays",
  rounding: "Rounding",
  from_is_missing: "Unverified caller's number",
  vat_percent: "VAT",
  reverse_charge: "Reverse charge",
  payment_days: "Payment term",
  dispute_threshold_percent: "Dispute threshold",
  invoice_note: "Note on each invoice",
};

/** The form's own label for a field like "ours.iban". */
export function labelOf(path: string): string {
  return path
    .split(".")
    .map((name) => LABELS[name] ?? name)
    .join(", ");
}

/** The server names a wrong field by its path. This gives it the form's label. */
export function withLabels(message: string): string {
  return message.replace(/^[a-z_.]+(?=: )/, labelOf);
}
