import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api, body } from "../../../api/client";
import { figuresQuery } from "../../../api/figures";
import type { FigureInfo, Schemas } from "../../../api/types";
import { decimal } from "../../../lib/format";
import { monthName } from "../../../lib/month";
import { formatTime } from "../../../lib/zone";
import { Download } from "../../../parts/Download";
import { Loaded } from "../../../parts/Loaded";
import { Empty, Notice } from "../../../parts/Notice";
import { useAppContext } from "../../../shell/context";
import { Definitions } from "../Definitions";
import { type ReportRow, ReportTable } from "./ReportTable";
import { EditTargets } from "./Targets";

/** `children` choose the operator and the month. */
export function Report({
  operator,
  month,
  children,
}: {
  operator: string;
  month: string;
  children: ReactNode;
}): ReactNode {
  const { user } = useAppContext();
  const figures = useQuery(figuresQuery);
  const report = useQuery({
    queryKey: ["quality-report", operator, month],
    queryFn: ({ signal }) =>
      body(api.GET("/api/v1/quality-reports/{operator}/{month}", { params: { path: { operator, month } }, signal })),
    placeholderData: keepPreviousData,
    refetchOnWindowFocus: false,
  });
  const file = `/api/v1/quality-reports/${encodeURIComponent(operator)}/${month}/download?format=`;
  return (
    <>
      <div className="row spread report-choice">
        <div className="row">{children}</div>
        {report.data && figures.data && (
          <div className="row">
            {user.role === "admin" && <EditTargets operator={operator} figures={figures.data} />}
            <Download href={`${file}csv`}>Download CSV</Download>
            <Download primary href={`${file}pdf`}>
              Download PDF
            </Download>
          </div>
        )}
      </div>
      <Loaded query={report}>
        {(report) => <Loaded query={figures}>{(figures) => <Outcome report={report} figures={figures} />}</Loaded>}
      </Loaded>
    </>
  );
}

function Outcome({ report, figures }: { report: Schemas["QualityReport"]; figures: FigureInfo[] }): ReactNode {
  const { timezone } = useAppContext().site;
  const rows = report.figures.flatMap((row): ReportRow[] =>
    figures.filter(({ figure }) => figure === row.figure).map((info) => ({ ...row, info })),
  );
  if (!rows.some(({ both }) => both?.sample)) {
    return (
      <Empty title={`No calls with ${report.operator} in ${monthName(report.month)}`}>
        <p>Choose another month or operator.</p>
      </Empty>
    );
  }
  const verdicts = ({ incoming, outgoing, both }: ReportRow): unknown[] => [
    incoming?.is_met,
    outgoing?.is_met,
    both?.is_met,
  ];
  const missed = rows.filter((row) => verdicts(row).includes(false)).map(({ info }) => info.label);
  const isJudged = rows.some((row) => verdicts(row).includes(true));
  return (
    <>
      <Notice tone={missed.length > 0 ? "warn" : isJudged ? "good" : "info"}>
        <strong>
          {missed.length > 0
            ? `Targets missed: ${missed.join("; ")}.`
            : isJudged
              ? "No target was missed."
              : "No measured figure has a target."}
        </strong>
        {report.is_partial && " The month has not ended, so these figures will change."}
        {report.blind_s > 0 && ` Probes were blind for ${decimal(Math.ceil(report.blind_s / 60))} min.`}
      </Notice>
      <ReportTable report={report} rows={rows} />
      <p className="muted small">
        {report.busy_hour_start && `The busy hour began at ${formatTime(report.busy_hour_start, timezone, "minute")}. `}
        Times are in {timezone}. The PDF also has each day, each link and the main causes.
      </p>
      <Definitions figures={rows.map(({ info }) => info)} />
    </>
  );
}
