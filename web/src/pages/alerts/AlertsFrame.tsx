import type { ReactNode } from "react";
import { type FrameProps, TabbedPage } from "../../parts/TabbedPage";
import { useAppContext } from "../../shell/context";

const TABS = { "/alerts": "Open and resolved", "/alerts/silences": "Silences", "/alerts/rules": "Rules" };

export function AlertsFrame(props: FrameProps): ReactNode {
  const paths = useAppContext().user.role === "admin" ? { ...TABS, "/alerts/channels": "Channels" } : TABS;
  return <TabbedPage title="Alerts" paths={paths} {...props} />;
}
