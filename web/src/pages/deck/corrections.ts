// These are the clerk's corrections to how a deck is read.
import type { Schemas } from "../../api/types";

export type Corrections = Schemas["DeckCorrections"];

export const FIELDS: Record<Schemas["Field"], string> = {
  prefix: "Prefix",
  country_code: "Country code",
  area_code: "Area code",
  name: "Destination's name",
  rate: "Price of a minute",
  peak_rate: "Peak price of a minute",
  offpeak_rate: "Off-peak price of a minute",
  weekend_rate: "Weekend price of a minute",
  surcharge: "Surcharge for calls from outside the EEA",
  rate_unit: "Seconds that the price is for",
  grace: "Grace time",
  origin_code: "Calling prefixes of the origin",
  valid_from_time: "Time of day from which it is valid",
  setup_fee: "Set-up fee",
  increment: "Increment, like 60/1",
  first_interval: "First interval",
  next_interval: "Next intervals",
  band: "Time band",
  origin: "Caller's origin",
  valid_from: "Valid from",
  valid_to: "Valid to",
  currency: "Currency",
  change: "Kind of change",
};

export const MARKS: Record<Schemas["Mark"], string> = {
  point: "A point: 1.250 is one and a quarter",
  comma: "A comma: 1,250 is one and a quarter",
};

export const DATE_ORDERS: Record<Schemas["Order"], string> = {
  day_first: "Day first: 03/04 is 3 April",
  month_first: "Month first: 03/04 is 4 March",
};

export const ENCODINGS = {
  "utf-8": "Unicode (UTF-8)",
  "windows-1250": "Central European (Windows-1250)",
  "windows-1252": "Western European (Windows-1252)",
  "iso-8859-2": "Central European (ISO 8859-2)",
  "iso-8859-15": "Western European (ISO 8859-15)",
  "windows-1251": "Cyrillic (Windows-1251)",
  "utf-16le": "Unicode (UTF-16)",
};

/** Assigns a field to the column with this heading. Without a field, the column is ignored. */
export function withColumn(corrections: Corrections, heading: string, field?: string): Corrections {
  const others = Object.entries(corrections.columns ?? {}).filter(([, stated]) => stated !== heading);
  const ignored = (corrections.ignored ?? []).filter((stated) => stated !== heading);
  return {
    ...corrections,
    columns: Object.fromEntries(field ? [...others, [field, heading]] : others),
    ignored: field ? ignored : [...ignored, heading],
  };
}

/** Returns the field that the clerk assigned to a column, else the detected one. It is empty for an ignored column. */
export function fieldOf(corrections: Corrections, { heading, field }: Schemas["ColumnReading"]): string {
  if (corrections.ignored?.includes(heading)) return "";
  return Object.entries(corrections.columns ?? {}).find(([, stated]) => stated === heading)?.[0] ?? field ?? "";
}

/** Reads the corrections from the URL without validating them, because the server does. */
export function readCorrections(text: string | null): Corrections {
  try {
    const read: unknown = JSON.parse(text ?? "{}");
    return typeof read === "object" && read !== null ? read : {};
  } catch {
    return {};
  }
}
