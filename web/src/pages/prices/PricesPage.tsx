import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { pick, useUrlParams, withParams } from "../../lib/url";
import { formatTime } from "../../lib/zone";
import { Download } from "../../parts/Download";
import { FilterBar } from "../../parts/FilterBar";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { Pager } from "../../parts/Pager";
import { type Column, Table } from "../../parts/Table";
import { DateField } from "../ledger/DateField";
import { agreementLink, pricesFile } from "../ledger/links";
import { useAgreementZone } from "../ledger/queries";
import { priceColumns } from "../ledger/tariffColumns";
import { useAgreementPage } from "../ledger/useAgreementPage";

type Row = Schemas["PriceInForce"];

export function PricesPage(): ReactNode {
  const { query, agreement, breadcrumbs } = useAgreementPage();
  return (
    <Page title="Prices in force" breadcrumbs={breadcrumbs}>
      <Loaded query={query}>
        {() =>
          agreement ? (
            <Prices agreement={agreement} />
          ) : (
            <Empty title="There is no such agreement">
              <p>Prices belong to an agreement.</p>
              <Link to="/agreements">Go to the agreements</Link>
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}

function Prices({ agreement }: { agreement: Schemas["ListedAgreement"] }): ReactNode {
  const path = { operator: agreement.operator, direction: agreement.direction };
  const zone = useAgreementZone(agreement);
  const [params, change] = useUrlParams();
  const filters = pick(params, ["at", "search", "cursor"]);
  const { at = "", search } = filters;
  const query = useQuery({
    queryKey: ["ledger", "prices", path, filters],
    queryFn: () =>
      body(api.GET("/api/v1/agreements/{operator}/{direction}/prices", { params: { path, query: filters } })),
    placeholderData: keepPreviousData,
  });
  const version: Column<Row> = {
    heading: "Set by",
    cell: ({ version, prefix }) => (
      <Link to={withParams(agreementLink(agreement), { version, search: prefix })}>Version {version}</Link>
    ),
  };
  return (
    <>
      <FilterBar
        filters={[{ name: "search", label: "Search", placeholder: "Name or number", wide: true }]}
        linked={["at"]}
        before={<DateField label={`Day (${zone})`} value={at} onChange={(at) => change({ at })} />}
      />
      <Loaded query={query}>
        {({ at: time, currency, rows, next_cursor }) => {
          const when = `${formatTime(time, zone, "minute")} (${zone})`;
          if (rows.length === 0) {
            return (
              <Empty title={search ? "No price fits" : "No price is in force"}>
                <p>
                  {search
                    ? `None in force at ${when} fits. Search for part of a name, the start of a code, or a whole number with its country code.`
                    : `No version of the tariff gives a price at ${when}. Choose another day.`}
                </p>
                <Link to={agreementLink(agreement)}>See the tariff's versions</Link>
              </Empty>
            );
          }
          return (
            <>
              <div className="row spread">
                <p>
                  In force {at ? "at" : "now, at"} <strong>{when}</strong>, from all versions together.
                </p>
                <div className="row">
                  <Download href={pricesFile(agreement, { at, search, format: "xlsx" })}>Excel workbook</Download>
                  <Download href={pricesFile(agreement, { at, search, format: "csv" })}>CSV</Download>
                </div>
              </div>
              <div className="card">
                <Table<Row>
                  label="Prices in force"
                  columns={[...priceColumns(rows, currency, zone), version]}
                  rows={rows}
                  rowKey={(_, index) => index}
                />
              </div>
              <Pager
                count={rows.length}
                next={next_cursor}
                busy={query.isPlaceholderData}
                noun="price"
                order="listed"
              />
            </>
          );
        }}
      </Loaded>
    </>
  );
}
