import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "react-router";
import { api, body } from "../../../api/client";
import { Loaded } from "../../../parts/Loaded";
import { Empty } from "../../../parts/Notice";
import { Page } from "../../../parts/Page";
import { Pager } from "../../../parts/Pager";
import { stepLink, useReconciliationKey } from "../address";
import { at, queryKey, ROUTE } from "../queries";
import { UnreadTable } from "./UnreadRows";

export function UnreadRowsPage(): ReactNode {
  const { key, breadcrumbs } = useReconciliationKey(2);
  const cursor = useSearchParams()[0].get("cursor") ?? undefined;
  const query = useQuery({
    queryKey: [...queryKey(key), "unread", cursor],
    queryFn: () => body(api.GET(`${ROUTE}/unread`, { params: { ...at(key), query: { cursor } } })),
    placeholderData: keepPreviousData,
    gcTime: 0,
  });
  return (
    <Page title="Rows that do not count" breadcrumbs={breadcrumbs}>
      <p className="muted">These rows of their files are in no total. Those that cannot be read come first.</p>
      <Loaded query={query}>
        {({ rows, next_cursor }) =>
          rows.length === 0 ? (
            <Empty title="There are no such rows">
              <Link to={stepLink(key, 2)}>Go to their list of calls</Link>
            </Empty>
          ) : (
            <>
              <div className="card">
                <UnreadTable rows={rows} />
              </div>
              <Pager count={rows.length} next={next_cursor} busy={query.isPlaceholderData} noun="row" order="listed" />
            </>
          )
        }
      </Loaded>
    </Page>
  );
}
