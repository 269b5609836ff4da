import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { counted, decimal, NONE } from "../../lib/format";
import { exact, signed } from "../../lib/money";
import { monthName } from "../../lib/month";
import { Notice } from "../../parts/Notice";
import { type Column, Table } from "../../parts/Table";
import { monthsToBook, difference, inCents, type MonthChange, totalOf, waitingCalls } from "./months";

interface Props {
  months: MonthChange[];
  /** These months are archived or past their retention, so their calls could not be priced. */
  unchecked: string[];
  currency: string;
  direction: Schemas["Direction"];
}

/** Shows what a change of the tariff does to the calls of each month. */
export function MonthChanges({ months, unchecked, currency, direction }: Props): ReactNode {
  const closed = monthsToBook(months);
  const late = months.filter((month) => month.closed && month.unrated_after < month.unrated_before);
  const { unpriced } = waitingCalls(months);
  return (
    <>
      {months.length > 0 ? (
        <MonthTable months={months} currency={currency} direction={direction} />
      ) : (
        <p>
          <strong>No call so far changes its price{unchecked.length > 0 && " in the months that were checked"}.</strong>
        </p>
      )}
      {unpriced > 0 && (
        <Notice tone="warn">
          <strong>{counted(unpriced, "more call")} would be left without a price.</strong>
        </Notice>
      )}
      {closed.length > 0 && (
        <Notice>
          <strong>A closed month stays as it was issued: {closed.map(monthName).join(", ")}.</strong> Afterwards you can
          book its difference in one step, as a credit or a further charge.
        </Notice>
      )}
      {late.length > 0 && (
        <Notice>
          Waiting calls of a closed month get a price: {late.map(({ month }) => monthName(month)).join(", ")}. They are
          billed on the next open statement, without a further step.
        </Notice>
      )}
      <UncheckedMonths months={unchecked} />
    </>
  );
}

export function UncheckedMonths({ months }: { months: string[] }): ReactNode {
  if (months.length === 0) return null;
  return (
    <Notice tone="warn">
      <strong>Not worked out: {months.map(monthName).join(", ")}.</strong> The calls are archived or past their
      retention, so no difference is shown or booked for them.
    </Notice>
  );
}

function MonthTable({ months, currency, direction }: Omit<Props, "unchecked">): ReactNode {
  const rows = months.map(inCents);
  const total = totalOf(rows);
  const columns: Column<MonthChange>[] = [
    { heading: "Month", cell: (row) => (row === total ? "Total" : monthName(row.month)) },
    {
      heading: "State",
      cell: (row) =>
        row !== total && (
          <span className={`badge ${row.closed ? "good" : "info"}`}>{row.closed ? "Closed" : "Open"}</span>
        ),
    },
    { heading: "Calls that change", kind: "figure", cell: ({ changed_calls }) => decimal(changed_calls) },
    { heading: "Without a price", kind: "figure", cell: waiting },
    { heading: `Before (${currency})`, kind: "figure", cell: ({ before }) => exact(before, 2) },
    { heading: `After (${currency})`, kind: "figure", cell: ({ after }) => exact(after, 2) },
    {
      heading: `Difference (${currency})`,
      kind: "figure",
      cell: (row) => <strong>{signed(difference(row), 2)}</strong>,
    },
  ];
  return (
    <>
      <div className="card">
        <Table label="Months that change" columns={columns} rows={rows} rowKey={({ month }) => month} total={total} />
      </div>
      <p className="muted small">
        The amounts are what we {direction === "incoming" ? "charge" : "owe"} for all of a month's calls, without VAT.
        Calls that the called side pays count as negative.
      </p>
    </>
  );
}

function waiting({ unrated_before: before, unrated_after: after }: MonthChange): string {
  if (before !== after) return `${decimal(before)} before, ${decimal(after)} after`;
  return after === 0 ? NONE : decimal(after);
}
