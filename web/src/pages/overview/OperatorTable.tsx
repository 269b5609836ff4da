import type { ReactNode } from "react";
import { Link } from "react-router";
import type { QosRow } from "../../api/types";
import { decimal, NONE } from "../../lib/format";
import { WITHOUT } from "../../lib/words";
import { Swatch } from "../../parts/chart/strokes";
import { Card } from "../../parts/Page";
import { Clipped, type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import type { OperatorFigures } from "./figures";
import { ASR, ATTEMPTS, BLOCKING, type Measure, MINUTES, MOS_NARROW, MOS_WIDE, NER } from "./measures";
import { useCallsLink } from "./useCallsLink";

type Row = Pick<OperatorFigures, "name" | "total"> & Partial<OperatorFigures>;

const ANSWERED: Measure = {
  ...MINUTES,
  name: "Answered",
  definition: "Calls that were answered.",
  value: (row) => row.answered,
  format: decimal,
};
const ACD: Measure = {
  ...MINUTES,
  name: "ACD (s)",
  definition: "The average duration of an answered call, in seconds.",
  value: (row) => row.acd_s ?? null,
};

export function OperatorTable({ operators, total }: { operators: OperatorFigures[]; total: QosRow }): ReactNode {
  const { site } = useAppContext();
  const callsLink = useCallsLink();
  const figure = (measure: Measure): Column<Row> => ({
    heading: measure.name,
    hint: measure.definition,
    kind: "figure",
    cell: ({ code, total }) => {
      const value = measure.value(total);
      if (value === null) return <span className="muted">{NONE}</span>;
      const to = callsLink({ ...measure.calls, ...(code !== undefined && { operator: code ?? WITHOUT }) });
      return (
        <Link to={to} title={`${measure.sample ? `${measure.basis(total)}. ` : ""}Opens ${measure.opens}.`}>
          {measure.format(value)}
        </Link>
      );
    },
  });
  const columns: Column<Row>[] = [
    {
      heading: "Operator",
      cell: ({ code, name, styleIndex }) => (
        <span className="operator">
          {styleIndex !== undefined && <Swatch styleIndex={styleIndex} />}
          <Clipped text={name} />
          <span className="muted">
            {code === null ? "not in the site file" : site.operators.find((operator) => operator.code === code)?.name}
          </span>
        </span>
      ),
    },
    ...[ATTEMPTS, ANSWERED, MINUTES, ACD, ASR, NER, BLOCKING, MOS_NARROW, MOS_WIDE].map(figure),
  ];
  return (
    <Card title="By operator" aside="Each figure opens the calls behind it">
      <Table<Row>
        label="Figures by operator"
        columns={columns}
        rows={operators}
        rowKey={(row) => row.code ?? ""}
        total={{ name: "Total", total }}
      />
    </Card>
  );
}
