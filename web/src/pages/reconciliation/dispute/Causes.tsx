import type { ReactNode } from "react";
import { Link } from "react-router";
import { decimal } from "../../../lib/format";
import { exact, signed } from "../../../lib/money";
import { daysName, monthName } from "../../../lib/month";
import { useUrlParams } from "../../../lib/url";
import { Card } from "../../../parts/Page";
import { type Column, Table } from "../../../parts/Table";
import { comparedLink } from "../address";
import type { Comparison, View } from "../queries";
import { type Measure, ourAmount, type Stage, stages } from "./bridge";
import { Waterfall } from "./Waterfall";

const MEASURES: [Measure, string][] = [
  ["amount", "In money"],
  ["seconds", "In seconds"],
];

export function Causes({ view, comparison }: { view: View; comparison: Comparison }): ReactNode {
  const { report, days, timezone } = comparison;
  const [params, change] = useUrlParams();
  const isPriced = report.our_amount != null;
  const measure = isPriced && params.get("in") !== "seconds" ? "amount" : "seconds";
  const all = stages(report, ourAmount(comparison), view.stake.unsupported);
  const figures = (heading: string, of: Measure, places: number): Column<Stage> => ({
    heading,
    kind: "figure",
    cell: (stage) => (stage.kind === "total" ? exact : signed)(stage[of], places),
  });
  const columns: Column<Stage>[] = [
    { heading: "Step", cell: ({ name, which }) => (which ? <Link to={comparedLink(view, which)}>{name}</Link> : name) },
    { heading: "Meaning", kind: "prose", cell: ({ meaning }) => <span className="muted">{meaning}</span> },
    { heading: "Calls", kind: "figure", cell: ({ calls }) => decimal(calls) },
    figures("Seconds", "seconds", all.some(({ seconds }) => seconds.includes(".")) ? 3 : 0),
    ...(isPriced ? [figures(`Amount (${view.currency})`, "amount", 6)] : []),
  ];
  return (
    <Card
      title="From their total to ours"
      aside={`${days.length > 0 ? daysName(days) : monthName(view.month)} (${timezone}), without VAT`}
    >
      <div className="card-body row spread">
        <p className="muted">
          Choose a step to see its calls. The chart's figures are rounded, and the table's add up exactly.
        </p>
        {isPriced && (
          <div className="joined" role="group" aria-label="Measure of the chart">
            {MEASURES.map(([own, name]) => (
              <button
                key={own}
                type="button"
                className={own === measure ? "primary" : undefined}
                aria-pressed={own === measure}
                onClick={() => change({ in: own === "seconds" ? own : "" })}
              >
                {name}
              </button>
            ))}
          </div>
        )}
      </div>
      <Waterfall view={view} stages={all} measure={measure} />
      <Table
        label="From their total to ours"
        columns={columns}
        rows={all.slice(0, -1)}
        rowKey={({ name }) => name}
        rowKind={({ kind }) => (kind === "total" ? "subtotal" : undefined)}
        total={all.at(-1)}
      />
    </Card>
  );
}
