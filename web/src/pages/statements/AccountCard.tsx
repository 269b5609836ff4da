import { type ReactNode, useState } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { counted, decimal } from "../../lib/format";
import { exact, rate, secondsAmong } from "../../lib/money";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { agreementLink, billedCallsLink } from "../ledger/links";
import { useCanEditLedger } from "../ledger/roles";
import { bandName, originName } from "../ledger/words";
import { RemoveAdjustment } from "./Adjustments";
import { accountLines, type Line, type View } from "./accountLines";

/** Longer lists are folded to keep the total in view. The limit is above 31, so that a month's days never fold. */
const FOLD_AT = 40;

const FIRST_HEADINGS = {
  "": "Destination",
  destination: "Destination",
  band: "Band",
  origin: "Caller's origin",
  point: "Point",
  day: "Day",
};

interface Props {
  statement: Schemas["StatementView"];
  account: Schemas["Account"];
  view: View;
}

export function AccountCard({ statement, account, view }: Props): ReactNode {
  const { currency, payer, direction } = account;
  const { operator } = statement;
  const canChange = useCanEditLedger() && !statement.closed;
  const [limit, setLimit] = useState(FOLD_AT);
  const { lines, total } = accountLines(account, view, limit);
  const isOneOfSeveral = statement.accounts.some((other) => other !== account && other.payer === payer);
  const title =
    (payer === "them" ? `Receivable: what ${operator} owes us` : `Payable: what we owe ${operator}`) +
    (isOneOfSeveral ? ` for ${direction} calls` : "");
  const seconds = secondsAmong(lines.map((line) => line.seconds));
  const zones = [...new Set(account.usage.map(({ timezone }) => timezone))];

  const opening = ({ selection }: Line, figure: string): ReactNode =>
    selection ? <Link to={billedCallsLink(statement, selection)}>{figure}</Link> : figure;
  const describe = ({ name, adjustment, folded }: Line): ReactNode => (
    <>
      {adjustment && <span className="badge info">Adjustment</span>} {name}{" "}
      {adjustment?.created_by && <span className="muted">by {adjustment.created_by}</span>}{" "}
      {canChange && adjustment?.removable && adjustment.id && (
        <RemoveAdjustment id={adjustment.id} adjustment={adjustment} currency={currency} />
      )}
      {Boolean(folded) && (
        <button type="button" className="quiet" onClick={() => setLimit(Infinity)}>
          Show {counted(folded ?? 0, "more line")}
        </button>
      )}
    </>
  );
  const priceColumns: Column<Line>[] = [
    { heading: "Band", cell: ({ item }) => item && bandName(item.band) },
    { heading: "Origin", hint: "The caller's group of numbers", cell: ({ item }) => item && originName(item.origin) },
    { heading: `Rate (${currency}/min)`, kind: "figure", cell: (line) => line.rate && rate(line.rate) },
    { heading: `Set-up fee (${currency})`, kind: "figure", cell: ({ item }) => item && rate(item.setup_fee) },
  ];
  const columns: Column<Line>[] = [
    { heading: FIRST_HEADINGS[view], kind: "prose", cell: describe },
    ...(view ? [] : priceColumns),
    {
      heading: "Calls",
      kind: "figure",
      cell: (line) => line.calls !== undefined && opening(line, decimal(line.calls)),
    },
    { heading: "Seconds", kind: "figure", cell: (line) => line.seconds && opening(line, seconds(line.seconds)) },
    {
      heading: `Amount (${currency})`,
      kind: "figure",
      cell: (line) => (
        <span className={line.inCents ? "cents" : undefined}>
          {opening(line, exact(line.amount, line.inCents ? 2 : 6))}
        </span>
      ),
    },
  ];
  return (
    <Card
      title={title}
      aside={
        <>
          {zones.length > 0 && `The month and its days count in ${zones.join(" and ")} · `}
          <Link to={agreementLink({ operator, direction })}>Agreement and tariff</Link>
        </>
      }
    >
      <div className="ledger">
        <Table
          label={`Lines of ${title}`}
          columns={columns}
          rows={lines}
          rowKey={(line, index) => line.adjustment?.id ?? index}
          rowKind={(line) => (line.isSubtotal ? "subtotal" : undefined)}
          total={total}
        />
      </div>
    </Card>
  );
}
