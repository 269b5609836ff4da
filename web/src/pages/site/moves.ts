import type { Schemas } from "../../api/types";
import { NO_OPERATOR } from "../../lib/words";

export type Move = Schemas["SiteMove"];

/** Like "JUGO, trunk JUGO-ZG, incoming at ZAGREB". */
export function ownerWords({ operator, trunk, point, direction }: Schemas["CallOwner"]): string {
  const way = [direction !== "unknown" && direction, point && `at ${point}`].filter(Boolean).join(" ");
  return [operator ?? NO_OPERATOR, trunk && `trunk ${trunk}`, way].filter(Boolean).join(", ");
}

export function callsIn(moves: Move[]): number {
  return moves.reduce((sum, { calls }) => sum + calls, 0);
}

/** The calls that would lose their operator. */
export function orphansIn(moves: Move[]): number {
  return callsIn(moves.filter(({ before, after, is_closed }) => !is_closed && before.operator && !after.operator));
}

export function partMoves(moves: Move[]): { moving: Move[]; staying: Move[] } {
  return { moving: moves.filter(({ is_closed }) => !is_closed), staying: moves.filter(({ is_closed }) => is_closed) };
}
