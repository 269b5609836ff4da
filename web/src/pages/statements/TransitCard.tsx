import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { decimal, NONE } from "../../lib/format";
import { money, sign } from "../../lib/money";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { billedCallsLink } from "../ledger/links";
import { operatorName } from "../ledger/words";

type Transit = Schemas["Transit"];

export function TransitCard({ statement }: { statement: Schemas["StatementView"] }): ReactNode {
  const { site } = useAppContext();
  const { operator, month } = statement;
  const legIn = ({ onward, charged }: Transit, figure: string): ReactNode =>
    charged.calls === 0 ? (
      NONE
    ) : (
      <Link to={billedCallsLink(statement, { direction: "incoming", transit: onward })}>{figure}</Link>
    );
  // The onward legs are on the other operator's statement.
  const legOut = ({ onward, cost }: Transit, figure: string): ReactNode =>
    cost.calls === 0 ? (
      NONE
    ) : (
      <Link to={billedCallsLink({ operator: onward, month }, { direction: "outgoing", transit: operator })}>
        {figure}
      </Link>
    );
  const columns: Column<Transit>[] = [
    { heading: "Passed on to", kind: "prose", cell: ({ onward }) => operatorName(site, onward) },
    { heading: "Calls priced in", kind: "figure", cell: (row) => legIn(row, decimal(row.charged.calls)) },
    {
      heading: "We charge",
      kind: "figure",
      cell: (row) => legIn(row, money(row.charged.amount, row.charged_currency)),
    },
    { heading: "Calls priced out", kind: "figure", cell: (row) => legOut(row, decimal(row.cost.calls)) },
    { heading: "We owe", kind: "figure", cell: (row) => legOut(row, money(row.cost.amount, row.cost_currency)) },
    {
      heading: "Margin",
      hint: "What we charge, less what we owe. It needs both sides priced in one currency",
      kind: "figure",
      cell: ({ margin, charged, charged_currency, cost }) => (
        <>
          {charged.calls !== cost.calls && (
            <span className="badge warn" title="Some legs have no price yet, or lie in another month">
              Incomplete
            </span>
          )}{" "}
          {margin && sign(margin) < 0 && <span className="badge bad">Loss</span>} {money(margin, charged_currency)}
        </>
      ),
    },
  ];
  return (
    <Card
      title="Transit margin"
      aside={`Calls that ${operator} sent through us. What we charge for them is part of the lines above`}
    >
      <Table label="Transit" columns={columns} rows={statement.transit} rowKey={({ onward }) => onward} />
    </Card>
  );
}
