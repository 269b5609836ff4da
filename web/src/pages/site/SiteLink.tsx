import type { ReactNode } from "react";
import { Link } from "react-router";
import { useAppContext } from "../../shell/context";

/** Links an admin from an unknown peer's call to the site file, where the peer can be added. */
export function SiteLink(): ReactNode {
  return useAppContext().user.role === "admin" && <Link to="/site">Add the peer to the site file</Link>;
}
