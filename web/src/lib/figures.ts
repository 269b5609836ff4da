// Values of the server's figures, for people.
import type { FigureInfo, QosRow, Schemas } from "../api/types";
import { decimal, NONE, percent } from "./format";

type Unit = Schemas["FigureUnit"];

export const UNIT_SIGNS: Record<Unit, string> = {
  count: "",
  ratio: "%",
  seconds: "s",
  milliseconds: "ms",
  score: "",
  per_second: "/s",
  erlangs: "Erl",
  flag: "",
};

export function show(unit: Unit, value: number | null | undefined): string {
  if (value == null) return NONE;
  switch (unit) {
    case "count":
    case "flag":
      return decimal(value, Number.isInteger(value) ? 0 : 1);
    case "ratio":
      return percent(value, 2);
    case "seconds":
      return `${decimal(value)} s`;
    case "milliseconds":
      return `${decimal(value, value < 100 ? 1 : 0)} ms`;
    case "score":
      return decimal(value, 2);
    case "per_second":
      return `${decimal(value, 3)}/s`;
    case "erlangs":
      return `${decimal(value, 2)} Erl`;
  }
}

export function isOfCalls({ of }: FigureInfo): boolean {
  return of === "calls" || of === "load";
}

function field(row: QosRow | undefined, name?: string | null): number | null {
  const value = row?.[name as keyof QosRow];
  return typeof value === "number" ? value : null;
}

export function valueOf(info: FigureInfo, row?: QosRow): number | null {
  return field(row, info.figure);
}

export function sampleOf(info: FigureInfo, row?: QosRow): number {
  return field(row, info.sample) ?? 0;
}

/** Like "1 attempt" and "1,200 answered calls". */
export function sampleWords({ sample_of }: FigureInfo, size: number): string {
  return `${decimal(size)} ${size === 1 ? sample_of?.replace(/s$/, "") : sample_of}`;
}

/** A limit as it is typed: a ratio in percent, and without the noise of binary fractions. */
export function toTyped(unit: Unit, value: number): string {
  return String(Number((unit === "ratio" ? value * 100 : value).toPrecision(12)));
}

/** Takes a decimal point or comma. `name` is the field's, for the error. */
export function fromTyped(unit: Unit, typed: string, name: string): number {
  const text = typed.trim();
  const isAmbiguous = /^[1-9]\d{0,2},\d{3}$/.test(text);
  if (isAmbiguous || !/^(\d+([.,]\d*)?|[.,]\d+)$/.test(text)) {
    throw new Error(`${name}: write a number like 1500 or 1.5.`);
  }
  const value = Number(text.replace(",", "."));
  if (unit !== "ratio") return value;
  if (value > 100) throw new Error(`${name}: write a percentage from 0 to 100.`);
  return Number((value / 100).toPrecision(12));
}
