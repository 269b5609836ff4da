import type { Role } from "../../api/types";
import { useAppContext } from "../../shell/context";

export const LEDGER_EDITORS: Role[] = ["admin", "billing"];
export const LEDGER_READERS: Role[] = [...LEDGER_EDITORS, "auditor"];

/** Says whether the user may change the ledger, and not only read it. */
export function useCanEditLedger(): boolean {
  return LEDGER_EDITORS.includes(useAppContext().user.role);
}
