import { createContext, use } from "react";
import type { Principal, Site } from "../api/types";

export interface Workplace {
  user: Principal;
  site: Site;
  /** When the site was last loaded: a clock that ticks with each refresh. */
  loadedAt: number;
}

export const WorkplaceContext = createContext<Workplace | null>(null);

export function useWorkplace(): Workplace {
  const workplace = use(WorkplaceContext);
  if (!workplace) throw new Error("This page needs a signed-in user.");
  return workplace;
}
