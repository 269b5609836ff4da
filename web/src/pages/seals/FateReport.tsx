import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { counted, decimal } from "../../lib/format";
import { formatPeriod } from "../../lib/range";
import { DIRECTIONS, NO_OPERATOR } from "../../lib/words";
import { Notice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { Tiles } from "../../parts/Tiles";
import { useAppContext } from "../../shell/context";
import { operatorName } from "../ledger/words";
import { type Fate, fateLink, fatesAmong, type Row } from "./fates";

/** Shows what became of each record of a period. */
export function FateReport({ report }: { report: Schemas["Completeness"] }): ReactNode {
  const { site } = useAppContext();
  const { rows, total, from, to } = report;
  const fates = fatesAmong(rows);
  const unexplained = rows.reduce((sum, row) => sum + Math.abs(row.unexplained), 0);
  const terms = fates.slice(1).map(({ fate, name }) => `${decimal(total[fate])} ${name.toLowerCase()}`);
  const figure = (row: Row, fate: Fate): ReactNode => {
    const link = fateLink(row, fate, report);
    return link ? <Link to={link}>{decimal(row[fate])}</Link> : decimal(row[fate]);
  };
  const columns: Column<Row>[] = [
    {
      heading: "Operator",
      cell: ({ operator, direction }) => (operator ? operatorName(site, operator) : direction ? NO_OPERATOR : "Total"),
    },
    { heading: "Direction", cell: ({ direction }) => direction && DIRECTIONS[direction] },
    ...fates.map(({ fate, name, meaning }): Column<Row> => ({
      heading: name,
      hint: meaning,
      kind: "figure",
      cell: (row) => figure(row, fate),
    })),
  ];
  const period = formatPeriod({ from: Date.parse(from), to: Date.parse(to) }, site.timezone);
  return (
    <>
      <Notice tone={unexplained > 0 ? "bad" : "good"}>
        <strong>
          {unexplained > 0
            ? `${counted(unexplained, "record")} cannot be accounted for.`
            : "Every record is accounted for."}
        </strong>{" "}
        {counted(total.records_in, "record")} in = {terms.join(" + ")}.
      </Notice>
      <Tiles
        label="Records in all"
        tiles={fates.map(({ fate, name, meaning }) => ({ name, figure: figure(total, fate), note: meaning }))}
      />
      <Card title="By operator and direction" aside={`${period} (${site.timezone}), in whole quarter-hours`}>
        <Table label="Records" columns={columns} rows={rows} total={total} rowKey={(_, index) => index} />
      </Card>
    </>
  );
}
