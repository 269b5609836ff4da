import type { Role } from "../../api/types";
import { useWorkplace } from "../../shell/context";

export const BOOK_KEEPERS: Role[] = ["admin", "billing"];
export const BOOK_READERS: Role[] = [...BOOK_KEEPERS, "auditor"];

/** Whether the user may change the books, and not only read them. */
export function useKeepsBooks(): boolean {
  return BOOK_KEEPERS.includes(useWorkplace().user.role);
}
