import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Link, useSearchParams } from "react-router";
import { REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { billedSeconds, counted, decimal, NONE } from "../../lib/format";
import { monthOptions } from "../../lib/month";
import { pick, withParams } from "../../lib/url";
import { DIRECTIONS } from "../../lib/words";
import { formatTime } from "../../lib/zone";
import { FilterBar } from "../../parts/FilterBar";
import { Loaded } from "../../parts/Loaded";
import { Empty, Notice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { nameFilter } from "../../parts/siteFilters";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { LedgerPage } from "../ledger/LedgerPage";
import { agreementLink } from "../ledger/links";
import { useStatements } from "../ledger/queries";
import { RatingProgress } from "../ledger/RatingProgress";
import { Remedy } from "./Remedy";
import { type AddedPrice, type MissingPrice, TypePrice } from "./TypePrice";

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
  // The page holds these, because a group leaves the table as soon as its calls are priced.
  const [missing, setMissing] = useState<MissingPrice>();
  const [added, setAdded] = useState<AddedPrice>();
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
    { heading: "Remedy", kind: "prose", cell: (group) => <Remedy group={group} onType={setMissing} /> },
  ];
  return (
    <LedgerPage>
      <FilterBar
        filters={[
          { name: "month", label: "Month", options: monthOptions(months) },
          nameFilter("operator", "Operator", site.operators.map(({ code }) => code).sort()),
        ]}
      />
      {added && <Added {...added} />}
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
      {missing && (
        <TypePrice
          {...missing}
          onDone={(added) => {
            setMissing(undefined);
            setAdded(added);
          }}
          onCancel={() => setMissing(undefined)}
        />
      )}
    </LedgerPage>
  );
}

function Added({ agreement, version, calls }: AddedPrice): ReactNode {
  return (
    <Notice tone="good">
      <strong>The price is in force, for {counted(calls, "waiting call")}.</strong> It is{" "}
      <Link to={withParams(agreementLink(agreement), { version })}>version {version} of the tariff</Link> with{" "}
      {agreement.operator}.
    </Notice>
  );
}
