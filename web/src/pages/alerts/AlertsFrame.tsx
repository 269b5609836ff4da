import type { ReactNode } from "react";
import { useLocation } from "react-router";
import { Page } from "../../parts/Page";
import { Tabs } from "../../parts/Tabs";
import { useWorkplace } from "../../shell/context";

const TABS = { "/alerts": "Open and resolved", "/alerts/silences": "Silences", "/alerts/rules": "Rules" };

export function AlertsFrame({ aside, children }: { aside?: ReactNode; children: ReactNode }): ReactNode {
  const { pathname } = useLocation();
  const paths = useWorkplace().user.role === "admin" ? { ...TABS, "/alerts/channels": "Channels" } : TABS;
  const tabs = Object.entries(paths).map(([to, name]) => ({ name, to, isCurrent: pathname === to }));
  return (
    <Page title="Alerts" aside={aside}>
      <Tabs label="Views" tabs={tabs} />
      {children}
    </Page>
  );
}
