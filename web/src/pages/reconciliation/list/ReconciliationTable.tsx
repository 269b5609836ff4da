import type { ReactNode } from "react";
import { Link, useNavigate, useSearchParams } from "react-router";
import type { Schemas } from "../../../api/types";
import { NONE } from "../../../lib/format";
import { money, signedMoney } from "../../../lib/money";
import { monthName, monthOptions } from "../../../lib/month";
import { pick } from "../../../lib/url";
import { type Filter, FilterBar } from "../../../parts/FilterBar";
import { Empty } from "../../../parts/Notice";
import { type Column, Table } from "../../../parts/Table";
import { useAppContext } from "../../../shell/context";
import { reconciliationLink } from "../../ledger/links";
import { operatorName } from "../../ledger/words";
import { stepLink } from "../address";
import { DueDate, isOverdue, StateBadge, useToday } from "../badges";
import { STATES, verdictName, wordsFor } from "../words";

type Row = Schemas["ReconciliationSummary"];

/** A row opens step 3 once there is a claim or a dispute, and step 1 before that. */
const openingLink = (row: Row): string => stepLink(row, row.dispute || row.claim != null ? 3 : 1);

const FIGURES: Column<Row>[] = [
  { heading: "Month", cell: ({ month }) => monthName(month) },
  { heading: "About", kind: "prose", cell: ({ direction }) => wordsFor(direction).subject },
  {
    heading: "Verdict",
    cell: ({ verdict, direction }) =>
      verdict ? (
        <span className={`badge ${verdict === "accept" ? "good" : "warn"}`}>{verdictName(verdict, direction)}</span>
      ) : (
        NONE
      ),
  },
  {
    heading: "Theirs minus ours",
    kind: "figure",
    cell: ({ difference, currency }) => (difference == null ? NONE : signedMoney(difference, currency)),
  },
  {
    heading: "Claim",
    hint: "The dispute's, or else what the comparison of the calls suggests",
    kind: "figure",
    cell: ({ dispute, claim, currency }) => money(dispute?.claimed ?? claim, currency),
  },
  { heading: "Dispute", cell: ({ dispute }) => (dispute ? <StateBadge state={dispute.state} /> : NONE) },
  { heading: "Due on", kind: "badges", cell: ({ dispute }) => (dispute ? <DueDate dispute={dispute} /> : NONE) },
];

export function ReconciliationTable({ rows }: { rows: Row[] }): ReactNode {
  const { site } = useAppContext();
  const navigate = useNavigate();
  const today = useToday();
  const { operator, month, dispute } = pick(useSearchParams()[0], ["operator", "month", "dispute"]);
  const filters: Filter[] = [
    {
      name: "operator",
      label: "Operator",
      options: Object.fromEntries(rows.map((row) => [row.operator, operatorName(site, row.operator)])),
    },
    { name: "month", label: "Month", options: monthOptions(rows.map((row) => row.month).toReversed()) },
    { name: "dispute", label: "Dispute", options: { ...STATES, overdue: "Overdue", none: "None opened" } },
  ];
  const isInState = (own: Row["dispute"]): boolean =>
    own ? dispute === own.state || (dispute === "overdue" && isOverdue(own, today)) : dispute === "none";
  const shown = rows.filter(
    (row) =>
      (!operator || row.operator === operator) &&
      (!month || row.month === month) &&
      (!dispute || isInState(row.dispute)),
  );
  const name: Column<Row> = {
    heading: "Operator",
    kind: "prose",
    cell: (row) => <Link to={openingLink(row)}>{operatorName(site, row.operator)}</Link>,
  };
  return (
    <>
      <FilterBar filters={filters} />
      {shown.length > 0 ? (
        <div className="card">
          <Table
            label="Reconciliations"
            columns={[name, ...FIGURES]}
            rows={shown}
            rowKey={reconciliationLink}
            onOpen={(row) => void navigate(openingLink(row))}
          />
        </div>
      ) : (
        <Empty title="No reconciliation fits these filters">
          <p>Clear the filters to see them all.</p>
        </Empty>
      )}
      <p className="muted small">Amounts are without VAT. Due dates count in {site.timezone}.</p>
    </>
  );
}
