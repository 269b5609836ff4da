import type { ReactNode } from "react";
import { useLocation } from "react-router";
import { Page } from "../../parts/Page";
import { Tabs } from "../../parts/Tabs";

const TABS = { "/statements": "Statements", "/invoices": "Invoice register", "/unrated": "Calls without a price" };

/** The frame of the three lists under "Statements and invoices". */
export function LedgerPage({ children }: { children: ReactNode }): ReactNode {
  const { pathname } = useLocation();
  const tabs = Object.entries(TABS).map(([to, name]) => ({ name, to, isCurrent: pathname.startsWith(to) }));
  return (
    <Page title="Statements and invoices">
      <Tabs label="Lists" tabs={tabs} />
      {children}
    </Page>
  );
}
