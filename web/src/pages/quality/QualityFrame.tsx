import "./quality.css";
import type { ReactNode } from "react";
import { useLocation, useSearchParams } from "react-router";
import { RANGE_PARAMS } from "../../lib/range";
import { pick, withParams } from "../../lib/url";
import { Page } from "../../parts/Page";
import { Tabs } from "../../parts/Tabs";

const TABS = { "/quality": "Figures", "/quality/report": "Monthly report" };

export function QualityFrame({ aside, children }: { aside?: ReactNode; children: ReactNode }): ReactNode {
  const { pathname } = useLocation();
  const kept = pick(useSearchParams()[0], [...RANGE_PARAMS, "operator"]);
  const tabs = Object.entries(TABS).map(([path, name]) => ({
    name,
    to: withParams(path, kept),
    isCurrent: pathname === path,
  }));
  return (
    <Page title="Quality" aside={aside}>
      <Tabs label="Views" tabs={tabs} />
      {children}
    </Page>
  );
}
