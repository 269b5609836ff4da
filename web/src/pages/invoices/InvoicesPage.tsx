import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "react-router";
import { api, body } from "../../api/client";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { Pager } from "../../parts/Pager";
import { LedgerPage } from "../ledger/LedgerPage";
import { Discarded } from "./Discarded";
import { InvoiceTable } from "./InvoiceTable";

export function InvoicesPage(): ReactNode {
  const cursor = useSearchParams()[0].get("cursor") ?? undefined;
  const query = useQuery({
    queryKey: ["ledger", "invoices", cursor],
    queryFn: () => body(api.GET("/api/v1/invoices", { params: { query: { cursor } } })),
    placeholderData: keepPreviousData,
  });
  const discarded = query.data?.discarded ?? [];
  return (
    <LedgerPage>
      <Discarded documents={discarded} />
      <Loaded query={query}>
        {({ rows, next_cursor }) =>
          rows.length === 0 ? (
            <Empty title="No invoices yet">
              <p>An invoice is issued when an operator's month is closed.</p>
              <Link to="/statements">Go to the statements</Link>
            </Empty>
          ) : (
            <>
              <Card
                title="Invoices and credit notes"
                aside="They share one series of numbers for each year, and no number is used twice"
              >
                <InvoiceTable invoices={rows} />
              </Card>
              <Pager count={rows.length} next={next_cursor} busy={query.isPlaceholderData} noun="document" />
            </>
          )
        }
      </Loaded>
    </LedgerPage>
  );
}
