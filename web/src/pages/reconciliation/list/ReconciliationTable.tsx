import type { ReactNode } from "react";
import { Link, useNavigate, useSearchParams } from "react-router";
import type { Schemas } from "../../../api/types";
import { counted, NONE } from "../../../lib/format";
import { money, signedMoney } from "../../../lib/money";
import { daysName, monthName, monthOptions } from "../../../lib/month";
import { pick } from "../../../lib/url";
import { type Filter, FilterBar } from "../../../parts/FilterBar";
import { Empty } from "../../../parts/Notice";
import { type Column, Table } from "../../../parts/Table";
import { useAppContext } from "../../../shell/context";
import { reconciliationLink } from "../../ledger/links";
import { operatorName } from "../../ledger/words";
import { stepLink } from "../address";
import { DueDate, isOverdue, StateBadge, useToday } from "../badges";
import { OUT_OF_DATE, STATES, verdictName, wordsFor } from "../words";

type Row = Schemas["ReconciliationSummary"];

/** A row opens step 3 once there is a dispute or only a comparison, and step 1 before that. */
const openingLink = (row: Row): string => stepLink(row, row.dispute || (row.claim != null && !row.verdict) ? 3 : 1);

const outOfDate = (words = OUT_OF_DATE): ReactNode => <span className="badge warn">{words}</span>;

function verdictCell({ verdict, direction, minutes_only, covered_days, unpriced, out_of_date }: Row): ReactNode {
  if (out_of_date.invoice) return outOfDate();
  if (!verdict) return NONE;
  const remarks = [
    covered_days.length > 0 && `Only ${daysName(covered_days)}`,
    unpriced.calls > 0 && `${counted(unpriced.calls, "call")} without a price`,
  ].filter(Boolean);
  return (
    <>
      <span className={`badge ${verdict === "accept" ? "good" : "warn"}`}>
        {verdictName(verdict, direction, minutes_only)}
      </span>
      {remarks.length > 0 && <div className="muted small">{remarks.join(". ")}</div>}
    </>
  );
}

function claimCell({ dispute, claim, currency, out_of_date: stale }: Row): ReactNode {
  const isOutdated = stale.comparison ?? (claim != null && stale.invoice);
  if (!dispute) return isOutdated ? outOfDate() : money(claim, currency);
  return (
    <>
      {(isOutdated || stale.pack) && outOfDate(isOutdated ? OUT_OF_DATE : "Pack out of date")}{" "}
      {money(dispute.claimed, currency)}
    </>
  );
}

const FIGURES: Column<Row>[] = [
  { heading: "Month", cell: ({ month }) => monthName(month) },
  { heading: "About", kind: "prose", cell: ({ direction }) => wordsFor(direction).subject },
  { heading: "Verdict", cell: verdictCell },
  {
    heading: "Theirs minus ours",
    kind: "figure",
    cell: ({ difference, currency, out_of_date }) =>
      difference == null || out_of_date.invoice ? NONE : signedMoney(difference, currency),
  },
  {
    heading: "Claim",
    hint: "The dispute's, or else what the steps so far suggest",
    kind: "figure",
    cell: claimCell,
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
