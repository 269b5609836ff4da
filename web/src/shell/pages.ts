// The pages behind the sign-in. The routes and the navigation both come from this list.
import type { ComponentType } from "react";
import type { Role } from "../api/types";
import { CallPage } from "../pages/call/CallPage";
import { CallsPage } from "../pages/calls/CallsPage";
import { ImportPage } from "../pages/import/ImportPage";
import { OverviewPage } from "../pages/overview/OverviewPage";
import type { IconName } from "../parts/Icon";

export interface PageEntry {
  path: string;
  component: ComponentType;
  /** Everybody, if not given. */
  roles?: Role[];
  menu?: { section: string; name: string; icon: IconName; keepsRange?: boolean };
}

export const PAGES: PageEntry[] = [
  {
    path: "/",
    component: OverviewPage,
    menu: { section: "Monitor", name: "Overview", icon: "chart", keepsRange: true },
  },
  { path: "/calls", component: CallsPage, menu: { section: "Monitor", name: "Calls", icon: "list", keepsRange: true } },
  { path: "/calls/:id", component: CallPage },
  {
    path: "/import",
    component: ImportPage,
    roles: ["admin"],
    menu: { section: "Admin", name: "Import", icon: "upload" },
  },
];

export function isOpenTo(page: PageEntry, role: Role): boolean {
  return page.roles?.includes(role) ?? true;
}
