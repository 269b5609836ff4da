import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "react-router";
import { api, body } from "../../../api/client";
import type { Schemas } from "../../../api/types";
import { counted, decimal } from "../../../lib/format";
import { signed, signedMoney } from "../../../lib/money";
import { Icon } from "../../../parts/Icon";
import { Loaded } from "../../../parts/Loaded";
import { Empty, Notice } from "../../../parts/Notice";
import { Page } from "../../../parts/Page";
import { Pager } from "../../../parts/Pager";
import { Tabs } from "../../../parts/Tabs";
import { comparedLink, stepLink, useReconciliationKey, type Which } from "../address";
import { OurSide } from "../OurSide";
import { at, type Comparison, queryKey, type Report, ROUTE, useReconciliation, type View } from "../queries";
import { CAUSES, PATTERNS, WEAK_MEANING } from "../words";
import { ComparedTable } from "./ComparedTable";

type Figures = Schemas["DifferenceFigures"];

/** A cause or a pattern. */
interface Group extends Figures {
  name: string;
  meaning: string;
  which: Which;
  weak?: Figures;
}

function groupsOf({ causes, patterns }: Report): Group[] {
  const ofCauses = Object.entries(CAUSES).flatMap(([cause, words]) => {
    const total = causes[cause];
    return total?.calls ? { ...total, ...words, which: { cause: cause as Schemas["Cause"] } } : [];
  });
  return [...ofCauses, ...patterns.map((one) => ({ ...one, name: PATTERNS[one.kind], which: { pattern: one.kind } }))];
}

export function ComparedCallsPage(): ReactNode {
  const { key, breadcrumbs } = useReconciliationKey(3);
  const [params] = useSearchParams();
  const query = useReconciliation(key);
  const comparison = query.data?.comparison;
  const groups = comparison ? groupsOf(comparison.report) : [];
  const group = groups.find(({ which }) => Object.entries(which).every(([name, value]) => params.get(name) === value));
  const tabs = groups.map((one) => ({
    name: one.name,
    to: comparedLink(key, one.which),
    isCurrent: one === group,
    count: decimal(one.calls),
  }));
  const back = (
    <Link className="button" to={stepLink(key, 3)}>
      <Icon name="left" />
      Back to the dispute
    </Link>
  );
  return (
    <Page title={group?.name ?? "Compared calls"} breadcrumbs={breadcrumbs} aside={back}>
      <Loaded query={query}>
        {(view) => (
          <>
            <OurSide view={view} />
            {tabs.length > 0 && <Tabs label="Causes and patterns" tabs={tabs} />}
            {comparison && group ? (
              <Calls key={group.name} view={view} comparison={comparison} group={group} />
            ) : (
              <Empty title="There are no such calls">
                {comparison ? (
                  <p>Choose a cause above.</p>
                ) : (
                  <Link to={stepLink(key, 2)}>Compare their list first</Link>
                )}
              </Empty>
            )}
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Calls({ view, comparison, group }: { view: View; comparison: Comparison; group: Group }): ReactNode {
  const { which, meaning, calls, seconds, amount, weak } = group;
  const cursor = useSearchParams()[0].get("cursor") ?? undefined;
  const query = useQuery({
    queryKey: [...queryKey(view), "calls", comparison.created_at, which, cursor],
    queryFn: () => body(api.GET(`${ROUTE}/calls`, { params: { ...at(view), query: { ...which, cursor } } })),
    placeholderData: keepPreviousData,
  });
  return (
    <>
      <p>
        {meaning} Over {counted(calls, "call")}, theirs minus ours is <strong>{signed(String(seconds))} s</strong>
        {amount && (
          <>
            {" "}
            and <strong>{signedMoney(amount, view.currency)}</strong>
          </>
        )}
        .
      </p>
      {weak && weak.calls > 0 && (
        <Notice>
          <strong>
            Our weak evidence: {counted(weak.calls, "call")}
            {weak.amount && `, with ${signedMoney(weak.amount, view.currency)}`}.
          </strong>{" "}
          {WEAK_MEANING}
        </Notice>
      )}
      <Loaded query={query}>
        {({ rows, next_cursor }) => (
          <>
            <ComparedTable rows={rows} zone={comparison.timezone} currency={view.currency} />
            <Pager count={rows.length} next={next_cursor} busy={query.isPlaceholderData} order="oldest" />
          </>
        )}
      </Loaded>
    </>
  );
}
