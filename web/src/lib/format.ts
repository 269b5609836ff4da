// These functions format figures identically in every browser. A value that was not measured is shown as a dash.

export const NONE = "–";

type Figure = number | null | undefined;

const formats = [0, 1, 2, 3].map(
  (places) => new Intl.NumberFormat("en-GB", { minimumFractionDigits: places, maximumFractionDigits: places }),
);

export function decimal(value: Figure, places: 0 | 1 | 2 | 3 = 0): string {
  return value == null ? NONE : (formats[places]?.format(value) ?? NONE);
}

export function percent(fraction: Figure, places: 0 | 1 | 2 = 1): string {
  return fraction == null ? NONE : `${decimal(fraction * 100, places)}%`;
}

/** Like "1 call" and "1,200 calls". */
export function counted(count: number, noun: string): string {
  return `${decimal(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Like "the last digit" and "the last 3 digits". */
export function lastDigits(count: number): string {
  return count === 1 ? "the last digit" : `the last ${count} digits`;
}

/** A duration as the CSV gives it: whole seconds, rounded up. */
export function billedSeconds(milliseconds: number): number {
  return Math.ceil(milliseconds / 1000);
}

/** Like "4.250 s", "2 min 14.842 s" and "3 h 0 min 2.000 s". */
export function duration(milliseconds: number): string {
  if (milliseconds < 0) return `−${duration(-milliseconds)}`;
  const minutes = Math.floor(milliseconds / 60_000);
  const seconds = `${decimal((milliseconds % 60_000) / 1000, 3)} s`;
  if (minutes === 0) return seconds;
  return minutes < 60 ? `${minutes} min ${seconds}` : `${Math.floor(minutes / 60)} h ${minutes % 60} min ${seconds}`;
}

/** Like "3 h 0 min 2 s", rounded up. */
export function wholeDuration(milliseconds: number): string {
  return duration(billedSeconds(milliseconds) * 1000).replace(".000 s", " s");
}

export function bytes(count: number): string {
  const power = Math.min(3, Math.floor(Math.log2(Math.max(count, 1)) / 10));
  return power === 0 ? counted(count, "byte") : `${decimal(count / 1024 ** power, 1)} ${"KMG"[power - 1]}iB`;
}

/** Makes a sentence of one of the server's messages, unless it starts with a file or parameter name. */
export function sentence(text: string): string {
  const capital = /^[a-z]+ /.test(text) ? text.charAt(0).toUpperCase() + text.slice(1) : text;
  return /[.!?]$/.test(capital) ? capital : `${capital}.`;
}
