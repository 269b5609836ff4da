import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { counted, decimal, NONE } from "../../lib/format";
import { money, negate, rate, sign, signedMoney, sum, toCents } from "../../lib/money";
import { monthName } from "../../lib/month";
import { Notice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { Tiles } from "../../parts/Tiles";
import { scopeColumns } from "../ledger/tariffColumns";

type Change = Schemas["PriceChange"];
type Excess = Schemas["Excess"];

const KINDS = { new: "New", dearer: "Dearer", cheaper: "Cheaper", removed: "Removed" } as const;

export function Preview({ preview, direction }: { preview: Schemas["DeckPreview"]; direction: string }): ReactNode {
  const { currency, difference, above_caps, closed_months, cost } = preview;
  const changeColumns: Column<Change>[] = [
    ...scopeColumns<Change>(scope),
    { heading: `Before (${currency}/min)`, kind: "figure", cell: ({ before }) => price(before) },
    { heading: `After (${currency}/min)`, kind: "figure", cell: ({ after }) => price(after) },
  ];
  const excessColumns: Column<Excess>[] = [
    ...scopeColumns<Excess>(({ row }) => row),
    { heading: "Rate (EUR/min)", kind: "figure", cell: ({ row }) => rate(row.rate) },
    { heading: "EU cap (EUR/min)", kind: "figure", cell: ({ cap }) => rate(cap) },
  ];
  return (
    <Card
      title="4. What would change"
      aside={`The deck has ${counted(preview.prices, "price")}. Unchanged: ${decimal(difference.unchanged)}`}
    >
      <div className="card-body stack">
        {cost ? (
          <Cost cost={cost} currency={currency} direction={direction} />
        ) : (
          <p className="muted">This agreement has no calls yet, so there is no month to try the prices on.</p>
        )}
        {cost && cost.after.unrated_calls > cost.before.unrated_calls && (
          <Notice tone="warn">
            <strong>More calls would be left without a price.</strong> If the file holds only changes and additions, say
            so in step 2.
          </Notice>
        )}
        {above_caps.count > 0 && (
          <Notice tone="warn">
            <strong>Above the EU termination caps: {counted(above_caps.count, "price")}.</strong> The caps hold for
            calls from the EEA to fixed and mobile numbers in the EU. You can still take the deck.
          </Notice>
        )}
        {closed_months.length > 0 && (
          <Notice>
            The date reaches back into what is closed: {closed_months.map(monthName).join(", ")}. Closed months stay as
            they were issued.
          </Notice>
        )}
      </div>
      {(Object.keys(KINDS) as (keyof typeof KINDS)[]).map((kind) => (
        <Listing key={kind} name={KINDS[kind]} columns={changeColumns} {...difference[kind]} />
      ))}
      {above_caps.count > 0 && <Listing name="Above the EU caps" columns={excessColumns} {...above_caps} />}
    </Card>
  );
}

/** Where one row replaces several narrower ones, each change is for the band and origin of the narrower. */
function scope({ before, after }: Change): Change["after"] {
  if (!before || !after) return after ?? before;
  return { ...after, band: after.band ?? before.band, origin: after.origin ?? before.origin };
}

function price(row?: Schemas["TariffRow"] | null): ReactNode {
  if (!row || row.withdrawal) return NONE;
  const extras = [
    sign(row.setup_fee) !== 0 && `set-up ${rate(row.setup_fee)}`,
    row.increment !== "1/1" && `${row.increment} s`,
  ].filter(Boolean);
  return (
    <>
      {extras.length > 0 && <span className="muted small">({extras.join(", ")})</span>} {rate(row.rate)}
    </>
  );
}

function Cost({
  cost,
  currency,
  direction,
}: {
  cost: Schemas["MonthCost"];
  currency: string;
  direction: string;
}): ReactNode {
  const { before, after, month } = cost;
  const old = toCents(before.amount);
  const next = toCents(after.amount);
  const note = ({ calls, unrated_calls }: Schemas["Cost"]): ReactNode => (
    <>
      {counted(calls, "call")} priced{" "}
      {unrated_calls > 0 && <span className="badge warn">{decimal(unrated_calls)} without a price</span>}
    </>
  );
  return (
    <Tiles
      label="The cost of a month"
      tiles={[
        { name: `${monthName(month)} at the old prices`, figure: money(old, currency), note: note(before) },
        { name: `${monthName(month)} at the new prices`, figure: money(next, currency), note: note(after) },
        {
          name: "Difference",
          figure: signedMoney(sum([next, negate(old)]), currency),
          note: `In what we would ${direction === "incoming" ? "charge" : "owe"}, without VAT`,
        },
      ]}
    />
  );
}

/** A short list is open from the start. */
function Listing<Row>({
  name,
  count,
  rows,
  columns,
}: {
  name: string;
  count: number;
  rows: Row[];
  columns: Column<Row>[];
}): ReactNode {
  if (count === 0) {
    return (
      <div className="deck-changes">
        <p className="muted">{name}: none</p>
      </div>
    );
  }
  return (
    <details className="deck-changes" open={count <= 10}>
      <summary>
        <strong>{name}:</strong> {counted(count, "price")}
        {count > rows.length && <span className="muted">, of which the first {rows.length} are listed</span>}
      </summary>
      <Table label={name} columns={columns} rows={rows} rowKey={(_, index) => index} />
    </details>
  );
}
