import type { Alert } from "../../api/types";
import { MINUTE } from "../../lib/zone";

/** An alert is unattended while nobody has acknowledged or silenced it. */
export function isUnattended({ acknowledged_by, silenced_until }: Alert): boolean {
  return !acknowledged_by && !silenced_until;
}

/** Like "40 min", "2 h 30 min" and "3 d 4 h". */
export function lasting(milliseconds: number): string {
  const minutes = Math.floor(milliseconds / MINUTE);
  const hours = Math.floor(minutes / 60);
  if (minutes < 1) return "under a minute";
  if (hours < 1) return `${minutes} min`;
  return hours < 24 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

const PAGE_LABELS: Record<string, string> = { "/calls": "The calls", "/links": "The links", "/live": "The probes" };

/** Returns the label of the link to an alert's `page`. */
export function pageLabel(page: string): string {
  return PAGE_LABELS[page.split("?")[0] ?? ""] ?? "Details";
}
