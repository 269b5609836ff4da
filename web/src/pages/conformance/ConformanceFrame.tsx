import type { ReactNode } from "react";
import { useLocation, useSearchParams } from "react-router";
import { RANGE_PARAMS } from "../../lib/range";
import { pick, withParams } from "../../lib/url";
import { Page } from "../../parts/Page";
import { RangePicker } from "../../parts/RangePicker";
import { Tabs } from "../../parts/Tabs";

const TABS = { "/conformance": "Findings", "/conformance/test-report": "Interconnect test report" };

/** The frame of the two views under "Conformance", which share a range and an operator. */
export function ConformanceFrame({ children }: { children: ReactNode }): ReactNode {
  const { pathname } = useLocation();
  const kept = pick(useSearchParams()[0], [...RANGE_PARAMS, "operator"]);
  const tabs = Object.entries(TABS).map(([path, name]) => ({
    name,
    to: withParams(path, kept),
    isCurrent: pathname === path,
  }));
  return (
    <Page title="Conformance" aside={<RangePicker />}>
      <Tabs label="Views" tabs={tabs} />
      {children}
    </Page>
  );
}
