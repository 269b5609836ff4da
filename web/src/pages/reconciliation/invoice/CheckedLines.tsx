import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../../api/types";
import { counted, NONE } from "../../../lib/format";
import { exact, signed, toCents, toMinutes } from "../../../lib/money";
import { useUrlParams } from "../../../lib/url";
import { Card } from "../../../parts/Page";
import { type Column, Table } from "../../../parts/Table";
import { billedCallsLink } from "../../ledger/links";
import { useAgreementZone } from "../../ledger/queries";
import { destinationName } from "../../ledger/words";
import type { View } from "../queries";

type Line = Schemas["CheckedLine"];

const BAR_PX = 72;
/** The one line of a report that has bands and no destinations. */
const ALL_DESTINATIONS = "All destinations";

/** Lists their report by day or destination. Only the lines that stand out are shown until the clerk asks for all. */
export function CheckedLines({ view, by, lines }: { view: View; by: "day" | "destination"; lines: Line[] }): ReactNode {
  const { currency, direction } = view;
  const zone = useAgreementZone(view);
  const [params, change] = useUrlParams();
  if (lines.length === 0) return null;

  const outstanding = lines.filter((line) => line.stands_out);
  const showsAll = params.get(`${by}s`) === "all";
  const shown = showsAll ? lines : outstanding;
  const size = (line: Line): number => Math.abs(Number(line.difference));
  const largest = lines.reduce((largest, line) => Math.max(largest, size(line)), 0.01);
  const name = ({ key, ours }: Line): ReactNode => {
    const payer = direction === "incoming" ? "them" : "us";
    const calls = billedCallsLink(view, { payer, [by]: key === ALL_DESTINATIONS ? undefined : key });
    return ours.calls > 0 ? <Link to={calls}>{destinationName(key)}</Link> : key;
  };
  const part = (heading: string, part: "volume" | "band" | "rate"): Column<Line> => ({
    heading,
    hint: `Its part of the difference, in ${currency}`,
    kind: "figure",
    cell: (line) => signed(line[part], 2),
  });
  const columns: Column<Line>[] = [
    {
      heading: by === "day" ? `Day (${zone})` : "Destination",
      kind: "prose",
      cell: (line) => (
        <>
          {name(line)} {showsAll && line.stands_out && <span className="badge warn">Stands out</span>}
        </>
      ),
    },
    {
      heading: "Their minutes",
      kind: "figure",
      cell: ({ theirs }) => exact(theirs.seconds && toMinutes(theirs.seconds)),
    },
    { heading: "Our minutes", kind: "figure", cell: ({ ours }) => exact(toMinutes(ours.seconds)) },
    {
      heading: `Theirs (${currency})`,
      kind: "figure",
      cell: ({ theirs }) => (theirs.amount ? exact(toCents(theirs.amount)) : NONE),
    },
    { heading: `Ours (${currency})`, kind: "figure", cell: ({ ours }) => exact(toCents(ours.amount)) },
    {
      heading: `Theirs minus ours (${currency})`,
      kind: "figure",
      cell: (line) => (
        <span className="share">
          <span
            className={line.stands_out ? "share-bar stands-out" : "share-bar"}
            style={{ width: (BAR_PX * size(line)) / largest }}
          />
          <strong>{signed(line.difference, 2)}</strong>
        </span>
      ),
    },
    part("Volume", "volume"),
    part("Band", "band"),
    part("Rate", "rate"),
  ];
  return (
    <Card
      title={`Where it lies, by ${by}`}
      aside={`Beyond the threshold and to our cost: ${outstanding.length || "none"} of ${counted(lines.length, by)}`}
    >
      {shown.length > 0 && (
        <Table label={`Difference by ${by}`} columns={columns} rows={shown} rowKey={({ key }) => key} />
      )}
      {outstanding.length < lines.length && (
        <div className="card-body">
          <button type="button" onClick={() => change({ [`${by}s`]: showsAll ? "" : "all" })}>
            {showsAll ? `Show only the ${by}s that stand out` : `Show all ${by}s`}
          </button>
        </div>
      )}
    </Card>
  );
}
