import type { ReactNode } from "react";
import { Link } from "react-router";
import type { FigureInfo, Schemas } from "../../../api/types";
import { sampleWords, show } from "../../../lib/figures";
import { NONE } from "../../../lib/format";
import { withParams } from "../../../lib/url";
import { type Column, Table } from "../../../parts/Table";

export type ReportRow = Schemas["ReportedFigure"] & { info: FigureInfo };

const SIDES = [
  ["incoming", "Incoming"],
  ["outgoing", "Outgoing"],
  ["both", "Both"],
] as const;

export function ReportTable({ report, rows }: { report: Schemas["QualityReport"]; rows: ReportRow[] }): ReactNode {
  const { operator, from, to } = report;
  const sides = SIDES.map(([side, heading]): Column<ReportRow> => ({
    heading,
    kind: "figure",
    cell: ({ info, [side]: measured }) => {
      if (!measured) return <span className="muted">{NONE}</span>;
      const { value, sample, is_met } = measured;
      const direction = side === "both" ? undefined : side;
      return (
        <>
          {is_met != null && <span className={`badge ${is_met ? "good" : "bad"}`}>{is_met ? "Met" : "Missed"}</span>}{" "}
          <Link
            to={withParams("/quality", { from, to, operator, direction, figure: info.figure })}
            title={sampleWords(info, sample)}
          >
            {show(info.unit, value)}
          </Link>
        </>
      );
    },
  }));
  const columns: Column<ReportRow>[] = [
    { heading: "Figure", cell: ({ info }) => <span title={info.definition}>{info.label}</span> },
    {
      heading: "Target",
      cell: ({ info, target }) =>
        target != null && `${info.better === "higher" ? "At least" : "At most"} ${show(info.unit, target)}`,
    },
    ...sides,
    {
      heading: "Sample",
      hint: "Of both directions",
      kind: "figure",
      cell: ({ info, both }) => <span className="muted">{both ? sampleWords(info, both.sample) : NONE}</span>,
    },
  ];
  return (
    <div className="card">
      <Table label="Figures of the month" columns={columns} rows={rows} rowKey={({ figure }) => figure} />
    </div>
  );
}
