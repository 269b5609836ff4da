import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "react-router";
import { api, body } from "../../api/client";
import { monthName } from "../../lib/month";
import { pick, withParams } from "../../lib/url";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { Pager } from "../../parts/Pager";
import type { AgreementKey } from "../ledger/links";
import { useAgreementZone } from "../ledger/queries";
import { CallTable } from "../calls/CallTable";

export function UnratedCallsPage(): ReactNode {
  const group = pick(useSearchParams()[0], ["operator", "direction", "month", "lacks", "cursor"]);
  const { operator, direction, month, lacks = "a price" } = group;
  const zone = useAgreementZone(group);
  const query = useQuery({
    queryKey: ["ledger", "unrated-calls", group],
    // The values are the URL's. The server checks them, and says which one is wrong.
    queryFn: () => body(api.GET("/api/v1/unrated/calls", { params: { query: group as unknown as AgreementKey } })),
    placeholderData: keepPreviousData,
  });
  const list = withParams("/unrated", { operator, month });
  return (
    <Page title={`Calls that wait for ${lacks}`} breadcrumbs={[["Calls without a price", list]]}>
      <Loaded query={query}>
        {({ rows, next_cursor }) =>
          rows.length === 0 ? (
            <Empty title="These calls no longer wait">
              <p>They have a price by now, and are on a statement.</p>
              <Link to={list}>See what still waits</Link>
            </Empty>
          ) : (
            <>
              <p className="muted">
                The {direction} calls of {operator}
                {month && ` in ${monthName(month)}`} that no row of the tariff prices.{" "}
                <Link to={list}>See the remedy</Link>
              </p>
              <div className="card">
                <CallTable calls={rows} zone={zone} />
              </div>
              <Pager count={rows.length} next={next_cursor} busy={query.isPlaceholderData} order="oldest" />
            </>
          )
        }
      </Loaded>
    </Page>
  );
}
