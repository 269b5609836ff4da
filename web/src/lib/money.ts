// Amounts, rates and seconds are decimal strings. They never become floats, which would lose digits.
import { NONE } from "./format";

const placesOf = (text: string): number => text.split(".")[1]?.length ?? 0;

function scaled(text: string, places: number): bigint {
  const [whole = "", fraction = ""] = text.split(".");
  return BigInt(whole + fraction.padEnd(places, "0"));
}

/** The exact sum, with as many places as its longest term. */
export function sum(terms: string[]): string {
  const places = terms.reduce((most, term) => Math.max(most, placesOf(term)), 0);
  return unscaled(
    terms.reduce((total, term) => total + scaled(term, places), 0n),
    places,
  );
}

function unscaled(total: bigint, places: number): string {
  const digits = String(total < 0n ? -total : total).padStart(places + 1, "0");
  const point = digits.length - places;
  return `${total < 0n ? "-" : ""}${digits.slice(0, point)}${places > 0 ? "." : ""}${digits.slice(point)}`;
}

export function minus(from: string, taken: string): string {
  return sum([from, negate(taken)]);
}

/** Seconds as minutes, half away from zero. */
export function toMinutes(seconds: string, places = 2): string {
  const own = placesOf(seconds);
  const divisor = 60n * 10n ** BigInt(own);
  return unscaled((scaled(seconds, own + places) + (BigInt(sign(seconds)) * divisor) / 2n) / divisor, places);
}

export function sign(text: string): -1 | 0 | 1 {
  if (!/[1-9]/.test(text)) return 0;
  return text.startsWith("-") ? -1 : 1;
}

export function negate(text: string): string {
  return sign(text) > 0 ? `-${text}` : text.replace("-", "");
}

/** Rounds half away from zero, as an invoice does. */
export function toCents(amount: string): string {
  const [whole = "", fraction = ""] = sum([amount, sign(amount) < 0 ? "-0.005" : "0.005"]).split(".");
  return `${whole}.${fraction.slice(0, 2)}`;
}

/** Returns a formatter for a column of seconds. If any value has milliseconds, all show them, so that they align. */
export function secondsAmong(column: (string | null | undefined)[]): (seconds: string) => string {
  const places = column.some((seconds) => seconds?.includes(".")) ? 3 : 0;
  return (seconds) => exact(seconds, places);
}

/** Formats a decimal with thousands separators, keeping all its decimal places and padding to at least `places`. */
export function exact(text: string | null | undefined, places = 0): string {
  if (text == null) return NONE;
  const [whole = "", fraction = ""] = text.replace("-", "").split(".");
  const decimals = fraction.padEnd(places, "0");
  return `${sign(text) < 0 ? "−" : ""}${whole.replace(/\B(?=(\d{3})+$)/g, ",")}${decimals && "."}${decimals}`;
}

/** Like "1,200.50 EUR". */
export function money(amount: string | null | undefined, currency?: string | null): string {
  return amount == null ? NONE : `${exact(amount, 2)} ${currency ?? ""}`.trim();
}

/** A change: like "+1.20 EUR". */
export function signedMoney(amount: string, currency: string): string {
  return (sign(amount) > 0 ? "+" : "") + money(amount, currency);
}

/** A change: like "+1,200". */
export function signed(text: string, places = 0): string {
  return (sign(text) > 0 ? "+" : "") + exact(text, places);
}

/** A price of a minute or of a call, like "0.0120". */
export function rate(text: string | null | undefined): string {
  return exact(text?.replace(/(\.\d{4}\d*?)0+$/, "$1"), 4);
}

/**
 * Reads what a person typed or pasted, with a point or a comma before at most `places` decimals. Thousands may be
 * set apart by spaces, or by the other mark if decimals follow. So "1,234" is never taken for a thousand.
 */
export function readDecimal(typed: string, places: number): string | undefined {
  const text = typed.replace(/\s/g, "").replace("−", "-");
  const isGrouped = /^[+-]?\d{1,3}((,\d{3})+\.|(\.\d{3})+,)\d+$/.test(text);
  const plain = (isGrouped ? text.replace(/[.,](?=.*[.,])/g, "") : text).replace(",", ".").replace(/^\+(?=\d)/, "");
  return /^-?\d+(\.\d+)?$/.test(plain) && placesOf(plain) <= places ? plain : undefined;
}

/** An amount in whole cents. The error says how to write one. */
export function readAmount(typed: string): string {
  const amount = readDecimal(typed, 2);
  if (amount === undefined) throw new Error("Write the amount like 1250.50 or 1250,50, with at most two decimals.");
  return amount;
}
