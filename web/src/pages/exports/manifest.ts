// An export's manifest in words.
import type { Schemas } from "../../api/types";
import { formatPeriod, readRange } from "../../lib/range";

export type Manifest = Schemas["Manifest"];

export const KINDS: Record<Manifest["kind"], string> = {
  calls: "Calls",
  usage: "Usage report",
  sealed_month: "Sealed month",
};

export const manifestName = (file: string): string => `${file}.manifest.json`;

export const verifyCommand = (file: string): string =>
  `trunkmeter verify --export ${file} --manifest ${manifestName(file)}`;

/** The period in the site's zone, and then each other condition as it was given. */
export function describeFilter(filter: Manifest["filter"], zone: string): string[] {
  const range = readRange(new URLSearchParams(filter), zone);
  const period = typeof range === "object" ? [formatPeriod(range, zone)] : [];
  const others = Object.entries(filter).filter(([name]) => period.length === 0 || !["from", "to"].includes(name));
  const words = [...period, ...others.map(([name, value]) => `${name.replaceAll("_", " ")} ${value}`)];
  return words.length > 0 ? words : ["no filter"];
}
