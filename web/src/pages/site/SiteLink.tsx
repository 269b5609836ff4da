import type { ReactNode } from "react";
import { Link } from "react-router";
import { useWorkplace } from "../../shell/context";

/** Leads an admin from a call of an unknown peer to the remedy. */
export function SiteLink(): ReactNode {
  return useWorkplace().user.role === "admin" && <Link to="/site">Add the peer to the site file</Link>;
}
