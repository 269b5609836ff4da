import type { FigureInfo, QosRow } from "../../api/types";
import { sampleOf, valueOf } from "../../lib/figures";
import { destinationName, type DIMENSIONS, DIRECTIONS, WITHOUT } from "../../lib/words";
import { soundSample } from "../../parts/chart/samples";
import type { Compared } from "./queries";

export type Dimension = keyof typeof DIMENSIONS;

export interface Group extends Partial<Compared<QosRow>> {
  /** This is the value that selects the group in a filter. */
  value: string;
  name: string;
}

function nameOf(by: Dimension, value: string): string {
  if (value === WITHOUT) return `No ${by}`;
  if (by === "direction") return DIRECTIONS[value as keyof typeof DIRECTIONS];
  return by === "destination" ? destinationName(value) : value;
}

/**
 * The worst first, or the largest if neither way is better; then those of too few calls to tell. A group that had calls
 * only a week earlier stays, because its silence may be the fault.
 */
export function rankGroups(info: FigureInfo, by: Dimension, rows: Compared<QosRow[]>): Group[] {
  const index = (list: QosRow[]): Map<string, QosRow> => new Map(list.map((row) => [row[by] || WITHOUT, row]));
  const now = index(rows.now);
  const before = index(rows.before);
  const groups = [...new Set([...now.keys(), ...before.keys()])].map((value) => ({
    value,
    name: nameOf(by, value),
    now: now.get(value),
    before: before.get(value),
  }));
  const soundFrom = info.unit === "count" ? 0 : soundSample(rows.now.map((row) => sampleOf(info, row)));
  const tier = ({ now }: Group): number => (valueOf(info, now) === null ? 2 : Number(sampleOf(info, now) < soundFrom));
  const rank = ({ now }: Group): number => (valueOf(info, now) ?? 0) * (info.better === "higher" ? 1 : -1);
  return groups.sort((one, other) => tier(one) - tier(other) || rank(one) - rank(other));
}
