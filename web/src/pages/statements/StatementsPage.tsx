import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import type { Schemas } from "../../api/types";
import { decimal, NONE } from "../../lib/format";
import { money, secondsAmong, sum } from "../../lib/money";
import { monthName, monthOptions } from "../../lib/month";
import { useUrlParams } from "../../lib/url";
import { SelectField } from "../../parts/fields";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { LedgerPage } from "../ledger/LedgerPage";
import { billedCallsLink, statementLink } from "../ledger/links";
import { useStatements } from "../ledger/queries";
import { RatingProgress } from "../ledger/RatingProgress";
import { CLOSING_WARNINGS, operatorName } from "../ledger/words";
import { Balances } from "./Balances";
import { Documents } from "./Documents";

type Row = Schemas["StatementSummary"];

export function StatementsPage(): ReactNode {
  const { site } = useAppContext();
  const [params, change] = useUrlParams();
  const month = params.get("month") ?? undefined;
  const query = useStatements(month);
  return (
    <LedgerPage>
      {query.data && (
        <div className="filter-row spread">
          <SelectField
            label="Month"
            options={monthOptions(query.data.months)}
            value={month ?? query.data.month}
            onChange={(month) => change({ month })}
          />
          <p className="muted small">Months count in {site.timezone}, unless an agreement names another time zone.</p>
        </div>
      )}
      <RatingProgress />
      <Loaded query={query}>
        {(list) =>
          list.rows.some((row) => row.has_agreement) ? (
            <>
              <Balances balances={list.balances} />
              <Statements list={list} />
            </>
          ) : (
            <Empty title="No statements yet">
              <p>A statement needs an agreement with the operator, and a tariff that prices its calls.</p>
              <Link className="button primary" to="/agreements">
                Go to the agreements
              </Link>
            </Empty>
          )
        }
      </Loaded>
    </LedgerPage>
  );
}

function Statements({ list: { month, rows, balances } }: { list: Schemas["StatementList"] }): ReactNode {
  const { site } = useAppContext();
  const navigate = useNavigate();
  const total: Row = {
    operator: "",
    has_agreement: false,
    calls: rows.reduce((calls, row) => calls + row.calls, 0),
    seconds: sum(rows.map((row) => row.seconds)),
    balances,
    doubts: [],
    invoices: [],
    credit_notes: [],
  };
  const seconds = secondsAmong(rows.map((row) => row.seconds));
  const opening = ({ operator, has_agreement }: Row, figure: string, payer?: Schemas["Payer"]): ReactNode =>
    has_agreement ? <Link to={billedCallsLink({ operator, month }, { payer })}>{figure}</Link> : figure;
  const balance = (heading: string, side: "receivable" | "payable" | "net", payer?: Schemas["Payer"]): Column<Row> => ({
    heading,
    hint: "Without VAT",
    kind: "figure",
    cell: (row) =>
      row.balances.length === 0
        ? NONE
        : row.balances.map((one) => (
            <div key={one.currency}>{opening(row, money(one[side], one.currency), payer)}</div>
          )),
  });
  const columns: Column<Row>[] = [
    {
      heading: "Operator",
      kind: "prose",
      cell: (row) =>
        row === total ? "Total" : <Link to={statementLink({ ...row, month })}>{operatorName(site, row.operator)}</Link>,
    },
    { heading: "Calls", kind: "figure", cell: (row) => opening(row, decimal(row.calls)) },
    { heading: "Seconds", kind: "figure", cell: (row) => opening(row, seconds(row.seconds)) },
    balance("Receivable", "receivable", "them"),
    balance("Payable", "payable", "us"),
    balance("Net", "net"),
    { heading: "State", cell: (row) => row !== total && <State row={row} /> },
    {
      heading: "Invoices",
      hint: "With their credit notes. Amounts are without VAT",
      cell: (row) => <Documents statement={row} />,
    },
    {
      heading: "Doubtful calls",
      cell: (row) =>
        Object.entries(CLOSING_WARNINGS).map(([kind, words]) => {
          const calls = row.doubts.reduce((calls, warning) => calls + (warning.kind === kind ? warning.calls : 0), 0);
          return (
            row.doubts.some((warning) => warning.kind === kind) && (
              <div key={kind}>
                <Link className="badge warn" to={statementLink({ ...row, month })}>
                  {calls > 0 && decimal(calls)} {words}
                </Link>
              </div>
            )
          );
        }),
    },
  ];
  return (
    <div className="card">
      <Table
        label={`Statements of ${monthName(month)}`}
        columns={columns}
        rows={rows}
        rowKey={(row) => row.operator}
        total={total}
        onOpen={(row) => void navigate(statementLink({ ...row, month }))}
      />
    </div>
  );
}

function State({ row }: { row: Row }): ReactNode {
  if (row.closed) return <span className="badge good">Closed</span>;
  return row.has_agreement ? (
    <span className="badge info">Open</span>
  ) : (
    <span className="badge plain">No agreement</span>
  );
}
