import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import type { Import } from "../../api/types";
import { bytes, counted, decimal, percent } from "../../lib/format";
import { withParams } from "../../lib/url";
import { formatTime } from "../../lib/zone";
import { ErrorNotice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { Clipped, type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { callsOf, isUnderWay } from "./imports";

function State({ job: { state, progress, result } }: { job: Import }): ReactNode {
  if (state === "queued") return <span className="badge plain">Waiting</span>;
  if (state === "running") return <span className="badge info">Reading, {percent(progress, 0)}</span>;
  if (state === "cancelled") return <span className="badge plain">Cancelled</span>;
  if (!result) return <span className="badge bad">Failed</span>;
  if (result.calls === 0) return <span className="badge warn">No calls</span>;
  if (result.warnings.length > 0)
    return <span className="badge warn">{counted(result.warnings.length, "warning")}</span>;
  return <span className="badge good">Done</span>;
}

/** The list reloads whenever `current` changes its state. */
export function RecentImports({ current }: { current?: Import }): ReactNode {
  const zone = useAppContext().site.timezone;
  const { data, error } = useQuery({
    queryKey: ["imports", current?.id, current?.state],
    queryFn: () => body(api.GET("/api/v1/imports")),
    placeholderData: (previous) => previous,
    refetchInterval: (query) => (query.state.data?.rows.some(isUnderWay) ? 1000 : REFRESH_MS),
  });
  const columns: Column<Import>[] = [
    {
      heading: "File",
      kind: "prose",
      cell: (job) => <Link to={callsOf(job) ?? withParams("/import", { job: job.id })}>{job.name}</Link>,
    },
    { heading: `Uploaded (${zone})`, cell: (job) => formatTime(job.created_at, zone) },
    { heading: "By", cell: (job) => <Clipped text={job.created_by} /> },
    { heading: "State", cell: (job) => <State job={job} /> },
    { heading: "Size", kind: "figure", cell: (job) => bytes(job.bytes) },
    { heading: "Calls", kind: "figure", cell: (job) => decimal(job.result?.calls) },
    {
      heading: "New",
      hint: "Calls that were not stored before",
      kind: "figure",
      cell: (job) => decimal(job.result?.stored),
    },
  ];
  if (!data?.rows.length) return <ErrorNotice error={error} />;
  return (
    <Card title="Recent imports">
      <Table label="Imports" columns={columns} rows={data.rows} rowKey={(job) => job.id} />
    </Card>
  );
}
