import { createContext, use } from "react";
import type { Principal, Site } from "../api/types";

export interface AppContextValue {
  user: Principal;
  site: Site;
  /** This is when the site was last loaded. Pages use it as the current time, because it advances with each refresh. */
  loadedAt: number;
}

export const AppContext = createContext<AppContextValue | null>(null);

export function useAppContext(): AppContextValue {
  const context = use(AppContext);
  if (!context) throw new Error("This page needs a signed-in user.");
  return context;
}
