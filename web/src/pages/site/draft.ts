// A change to the site file, before it is saved.
import { formatTime, parseTime, toIso } from "../../lib/zone";

export interface Draft {
  text: string;
  /** The version that was the latest when the change began, or 0. */
  basedOn: number;
  /** Until its text is edited, an uploaded file is sent as it is, so that the server judges its encoding. */
  file?: File;
}

export interface Start {
  when: "now" | "time";
  /** As in a `datetime-local` field, in the site's zone. */
  time: string;
}

export const NOW: Start = { when: "now", time: "" };

/** From the whole second in which this time lies. */
export function startAt(time: string, zone: string): Start {
  return { when: "time", time: formatTime(time, zone).replace(" ", "T") };
}

/** Undefined for now. */
export function effectiveAt({ when, time }: Start, zone: string): string | undefined {
  if (when === "now") return undefined;
  const instant = parseTime(time, zone);
  if (instant === undefined) throw new Error("Enter the date and the time from which the change applies.");
  return toIso(instant);
}

/** For the editor. What cannot be decoded becomes U+FFFD. */
export function decode(bytes: Uint8Array): string {
  const mark = bytes.slice(0, 2).join();
  return new TextDecoder({ "255,254": "utf-16le", "254,255": "utf-16be" }[mark] ?? "utf-8").decode(bytes);
}

/** The line that the server's refusal of a file names. */
export function lineIn(refusal: string): number | undefined {
  const line = /^line (\d+)\b/.exec(refusal)?.[1];
  return line === undefined ? undefined : Number(line);
}

/** Where a line, counted from 1, starts and ends. */
export function spanOfLine(text: string, line: number): [start: number, end: number] {
  const lines = text.split("\n", line);
  const end = lines.join("\n").length;
  return [end - (lines.at(-1)?.length ?? 0), end];
}
