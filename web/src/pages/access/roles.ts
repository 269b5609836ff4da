import type { Role } from "../../api/types";
import { ROLES } from "../../lib/words";
import type { Choice } from "../../parts/fields";
import { useWorkplace } from "../../shell/context";

/** Those who read the log, the site file and the accounts. */
export const OVERSEERS: Role[] = ["admin", "auditor"];

export const USER_ROLES = ["admin", "billing", "noc", "auditor"] as const;
export const TOKEN_ROLES = [...USER_ROLES, "probe"] as const;

export const POWERS: Record<Role, string> = {
  admin: "Does everything, and alone changes the site, users, tokens, masks and retention.",
  billing: "Keeps the agreements and tariffs, closes months, invoices and reconciles.",
  noc: "Watches calls, quality and links, handles alerts, and sees no prices.",
  auditor: "Reads the calls, the books and the log, verifies the seals, and changes nothing.",
  probe: "Sends a probe's records, and reads no calls. Only a token can have it.",
};

export function roleChoices(roles: readonly Role[]): Choice<Role>[] {
  return roles.map((value) => ({ value, label: ROLES[value], hint: POWERS[value] }));
}

export function useIsAdmin(): boolean {
  return useWorkplace().user.role === "admin";
}
