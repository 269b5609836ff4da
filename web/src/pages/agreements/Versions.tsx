import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "react-router";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { bytes, decimal } from "../../lib/format";
import { withParams } from "../../lib/url";
import { formatTime } from "../../lib/zone";
import { FilterBar } from "../../parts/FilterBar";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { Pager } from "../../parts/Pager";
import { type Column, Table } from "../../parts/Table";
import { agreementLink } from "../ledger/links";
import { useAgreementZone } from "../ledger/queries";
import { useCanEditLedger } from "../ledger/roles";
import { effectiveTime, tariffColumns } from "../ledger/tariffColumns";
import { FileLink } from "../ledger/StoredFile";
import { COVERAGES } from "../ledger/words";

type Agreement = Schemas["ListedAgreement"];
type Version = Schemas["TariffVersion"];

/** A tariff's versions, and the rows of the one that the URL names. */
export function Versions({ agreement }: { agreement: Agreement }): ReactNode {
  const { operator, direction } = agreement;
  const zone = useAgreementZone(agreement);
  const canEditLedger = useCanEditLedger();
  const [params] = useSearchParams();
  const query = useQuery({
    queryKey: ["ledger", "versions", operator, direction],
    queryFn: () =>
      body(api.GET("/api/v1/agreements/{operator}/{direction}/tariffs", { params: { path: { operator, direction } } })),
  });
  const versions = query.data?.rows ?? [];
  const named = versions.find(({ version }) => String(version) === params.get("version"));
  const chosen = named ?? agreement.tariff ?? versions[0];

  const columns: Column<Version>[] = [
    {
      heading: "Version",
      cell: ({ version }) => (
        <Link
          to={withParams(agreementLink(agreement), { version, search: params.get("search") ?? "" })}
          aria-current={version === chosen?.version}
        >
          Version {version}
        </Link>
      ),
    },
    { heading: `Takes effect (${zone})`, cell: ({ effective_at }) => effectiveTime(effective_at, zone) },
    { heading: "State", cell: (version) => <State version={version} versions={versions} latest={agreement.tariff} /> },
    { heading: "Kind", cell: ({ coverage }) => COVERAGES[coverage] },
    { heading: "Prices", kind: "figure", cell: ({ prices }) => decimal(prices) },
    {
      heading: "Original file",
      kind: "prose",
      cell: ({ file }) => <FileLink file={file} title={`${bytes(file.bytes)}, SHA-256 ${file.sha256}`} />,
    },
    {
      heading: "Uploaded",
      cell: ({ created_at, created_by }) => `${formatTime(created_at, zone, "minute")} by ${created_by}`,
    },
  ];
  return (
    <Loaded query={query}>
      {() =>
        chosen ? (
          <>
            <Card title="Versions" aside="A version never changes. To correct one, upload another for the same date">
              <Table
                label="Versions"
                columns={columns}
                rows={versions}
                rowKey={({ version }) => version}
                rowKind={({ version }) => (version === chosen.version ? "chosen" : undefined)}
              />
            </Card>
            <Rows agreement={agreement} version={chosen} zone={zone} />
          </>
        ) : (
          <Empty title="This agreement has no tariff yet">
            <p>
              Its calls wait without a price. {canEditLedger ? "Upload" : "A billing clerk can upload"} the rate deck
              (the price list) as an Excel or CSV file, just as it was sent.
            </p>
          </Empty>
        )
      }
    </Loaded>
  );
}

/** `versions` is sorted by effective time, the latest first, so a full deck replaces every version after it. */
function State(props: { version: Version; versions: Version[]; latest?: Version | null }): ReactNode {
  const { version, versions, latest } = props;
  const index = versions.indexOf(version);
  const present = versions.findIndex((one) => one.version === latest?.version);
  if (present < 0 || index < present) return <span className="badge info">Coming</span>;
  const later = versions.slice(present, index);
  if (later.some(({ coverage }) => coverage === "full")) return <span className="badge plain">Replaced</span>;
  return <span className="badge good">{later.length > 0 ? "In force, amended" : "In force"}</span>;
}

function Rows({ agreement, version, zone }: { agreement: Agreement; version: Version; zone: string }): ReactNode {
  const [params] = useSearchParams();
  const path = { operator: agreement.operator, direction: agreement.direction, version: version.version };
  const search = { search: params.get("search") ?? undefined, cursor: params.get("cursor") ?? undefined };
  const query = useQuery({
    queryKey: ["tariff", path, search],
    queryFn: () =>
      body(api.GET("/api/v1/agreements/{operator}/{direction}/tariffs/{version}", { params: { path, query: search } })),
    placeholderData: keepPreviousData,
  });
  return (
    <>
      <div className="row spread">
        <h2>
          Rows of version {version.version}
          {version.coverage === "partial" && ", which amends the versions before it"}
        </h2>
        <FilterBar filters={[{ name: "search", label: "Search", placeholder: "Name or number", wide: true }]} />
      </div>
      <Loaded query={query}>
        {({ rows, next_cursor }) =>
          rows.length === 0 ? (
            <Empty title="No row of this version fits">
              <p>Search for part of a name, the start of a prefix, or a whole number with its country code.</p>
            </Empty>
          ) : (
            <>
              <div className="card">
                <Table
                  label="Tariff rows"
                  columns={tariffColumns(rows, agreement.settings.currency, zone)}
                  rows={rows}
                  rowKey={(_, index) => index}
                />
              </div>
              <Pager count={rows.length} next={next_cursor} busy={query.isPlaceholderData} noun="row" order="listed" />
            </>
          )
        }
      </Loaded>
    </>
  );
}
