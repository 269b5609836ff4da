import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "react-router";
import { REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { billedSeconds, decimal, NONE } from "../../lib/format";
import { monthOf, monthOptions } from "../../lib/month";
import { pick, withParams } from "../../lib/url";
import { DIRECTIONS } from "../../lib/words";
import { formatTime } from "../../lib/zone";
import { FilterBar } from "../../parts/FilterBar";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { nameFilter } from "../../parts/siteFilters";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { LedgerPage } from "../ledger/LedgerPage";
import { agreementLink, uploadLink } from "../ledger/links";
import { findAgreement, useAgreements, useStatements } from "../ledger/queries";
import { RatingProgress } from "../ledger/RatingProgress";
import { useCanEditLedger } from "../ledger/roles";

type Group = Schemas["UnratedGroup"];

function callsLink({ kind, operator, direction, lacks, from, to }: Group, month?: string): string {
  if (kind === "unrated") return withParams("/unrated/calls", { operator: operator ?? "", direction, month, lacks });
  return withParams("/calls", {
    from,
    to,
    ...(operator ? { operator } : { flag: "unknown_peer" }),
    direction,
    result: "answered",
  });
}

export function UnratedPage(): ReactNode {
  const { site } = useAppContext();
  const scope = pick(useSearchParams()[0], ["operator", "month"]);
  const months = useStatements().data?.months ?? [];
  const query = useQuery({
    queryKey: ["ledger", "unrated", scope],
    queryFn: () => body(api.GET("/api/v1/unrated", { params: { query: scope } })),
    placeholderData: keepPreviousData,
    refetchInterval: REFRESH_MS,
  });
  const days = ({ from, to }: Group): string =>
    [...new Set([Date.parse(from), Date.parse(to) - 1000].map((time) => formatTime(time, site.timezone, "day")))].join(
      " to ",
    );
  const columns: Column<Group>[] = [
    { heading: "What is missing", kind: "prose", cell: ({ lacks }) => lacks.charAt(0).toUpperCase() + lacks.slice(1) },
    { heading: "Operator", cell: ({ operator }) => operator ?? NONE },
    { heading: "Direction", cell: ({ direction }) => DIRECTIONS[direction] },
    { heading: `Days (${site.timezone})`, cell: days },
    {
      heading: "Calls",
      kind: "figure",
      cell: (group) => <Link to={callsLink(group, scope.month)}>{decimal(group.calls)}</Link>,
    },
    {
      heading: "Seconds",
      kind: "figure",
      cell: (group) => <Link to={callsLink(group, scope.month)}>{decimal(billedSeconds(group.duration_ms))}</Link>,
    },
    { heading: "Remedy", kind: "prose", cell: (group) => <Remedy group={group} /> },
  ];
  return (
    <LedgerPage>
      <FilterBar
        filters={[
          { name: "month", label: "Month", options: monthOptions(months) },
          nameFilter("operator", "Operator", site.operators.map(({ code }) => code).sort()),
        ]}
      />
      <RatingProgress operator={scope.operator} />
      <Loaded query={query}>
        {({ rows }) =>
          rows.length === 0 ? (
            <Empty title="No call waits for a price">
              <p>An answered call that lacks an operator, an agreement or a price would be listed here.</p>
              <Link to={withParams("/statements", { month: scope.month })}>Go to the statements</Link>
            </Empty>
          ) : (
            <Card
              title="Answered calls that are on no statement"
              aside="None is billed as zero. Each is priced as soon as what it lacks is there"
            >
              <Table label="Calls without a price" columns={columns} rows={rows} rowKey={(_, index) => index} />
            </Card>
          )
        }
      </Loaded>
    </LedgerPage>
  );
}

function Remedy({ group: { kind, operator, direction, from } }: { group: Group }): ReactNode {
  const { site, user } = useAppContext();
  const canEditLedger = useCanEditLedger();
  const agreement = findAgreement(useAgreements().data, { operator: operator ?? "", direction });
  if (!operator || direction === "unknown") {
    const what = `${operator ? "our own" : "the peer's"} address to the site file`;
    return user.role === "admin" ? <Link to="/site">Add {what}</Link> : `Ask an admin to add ${what}`;
  }
  const key = { operator, direction };
  if (!canEditLedger) return <Link to={agreementLink(key)}>See the agreement</Link>;
  if (kind === "no_agreement") return <Link to={agreementLink(key)}>Make the agreement</Link>;
  if (!agreement?.tariff) return <Link to={uploadLink(key)}>Upload a deck</Link>;
  const effective = `${monthOf(from, agreement.settings.timezone ?? site.timezone)}-01`;
  return <Link to={withParams(uploadLink(key), { coverage: "partial", effective })}>Upload the missing prices</Link>;
}
