import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../../api/types";
import { decimal, NONE } from "../../../lib/format";
import { signed } from "../../../lib/money";
import { Card } from "../../../parts/Page";
import { type Column, Table } from "../../../parts/Table";
import { comparedLink } from "../address";
import type { View } from "../queries";
import { PATTERNS } from "../words";

export function Patterns({ view, patterns }: { view: View; patterns: Schemas["Pattern"][] }): ReactNode {
  if (patterns.length === 0) return null;
  const places = patterns.every(({ seconds }) => Number.isInteger(seconds)) ? 0 : 3;
  const columns: Column<Schemas["Pattern"]>[] = [
    {
      heading: "Pattern",
      cell: ({ kind }) => <Link to={comparedLink(view, { pattern: kind })}>{PATTERNS[kind]}</Link>,
    },
    { heading: "Meaning", kind: "prose", cell: ({ meaning }) => meaning },
    { heading: "Calls", kind: "figure", cell: ({ calls }) => decimal(calls) },
    { heading: "Theirs minus ours (s)", kind: "figure", cell: ({ seconds }) => signed(String(seconds), places) },
    {
      heading: `Theirs minus ours (${view.currency})`,
      kind: "figure",
      cell: ({ amount }) => (amount ? signed(amount, 6) : NONE),
    },
  ];
  return (
    <Card title="Patterns" aside="These calls are already counted in the steps above">
      <Table label="Patterns" columns={columns} rows={patterns} rowKey={({ kind }) => kind} />
    </Card>
  );
}
