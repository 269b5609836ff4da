import type { Role } from "../../api/types";
import { ROLES } from "../../lib/words";
import type { Choice } from "../../parts/fields";
import { useAppContext } from "../../shell/context";

/** These roles may read the audit log, the site file and the accounts. */
export const AUDIT_READERS: Role[] = ["admin", "auditor"];

export const USER_ROLES = ["admin", "billing", "noc", "auditor"] as const;
export const TOKEN_ROLES = [...USER_ROLES, "probe"] as const;

export const PERMISSIONS: Record<Role, string> = {
  admin: "Does everything, and alone changes the site, users, tokens, masks and retention.",
  billing: "Keeps the agreements and tariffs, closes months, invoices and reconciles.",
  noc: "Watches calls, quality and links, handles alerts, and sees no prices.",
  auditor: "Reads the calls, the books and the log, verifies the seals, and changes nothing.",
  probe: "Sends a probe's records, and reads no calls. Only a token can have it.",
};

export function roleChoices(roles: readonly Role[]): Choice<Role>[] {
  return roles.map((value) => ({ value, label: ROLES[value], hint: PERMISSIONS[value] }));
}

export function useIsAdmin(): boolean {
  return useAppContext().user.role === "admin";
}
