import "./compared.css";
import { type ReactNode, useState } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../../api/types";
import { decimal, NONE, sentence } from "../../../lib/format";
import { exact, sign, signed } from "../../../lib/money";
import { useListState } from "../../../lib/url";
import { formatTime } from "../../../lib/zone";
import { Icon } from "../../../parts/Icon";
import { CallLadder } from "../../../parts/ladder/CallLadder";
import { Notice } from "../../../parts/Notice";
import { Clipped, type Column, Table } from "../../../parts/Table";

type Row = Schemas["ComparedCall"];

const keyOf = ({ theirs, ours }: Row): string => [theirs?.file, theirs?.line, ours?.id].join();

function twoLines(first: ReactNode, second: ReactNode): ReactNode {
  return (
    <>
      {first}
      <div className="muted small">{second}</div>
    </>
  );
}

function numbers(side?: { a_number: string; b_number: string } | null): ReactNode {
  return (
    side &&
    twoLines(<Clipped text={side.b_number || NONE} />, side.a_number && <Clipped text={`from ${side.a_number}`} />)
  );
}

function outcome({ setup_at, answered_at, sip_status }: Schemas["OurCall"]): string {
  if (!answered_at) return sip_status ? `Not answered (SIP ${sip_status})` : "Not answered";
  return `Answered after ${decimal((Date.parse(answered_at) - Date.parse(setup_at)) / 1000, 1)} s`;
}

/** Their row beside our record. A row expands to our record's ladder. */
export function ComparedTable({ rows, zone, currency }: { rows: Row[]; zone: string; currency: string }): ReactNode {
  const [opened, setOpened] = useState<string[]>([]);
  const list = useListState();
  const isOpen = (row: Row): boolean => opened.includes(keyOf(row));
  const toggle = (row: Row): void => {
    if (row.ours) setOpened(isOpen(row) ? opened.filter((key) => key !== keyOf(row)) : [...opened, keyOf(row)]);
  };
  const seconds = (
    heading: string,
    of: (row: Row) => number | undefined,
    format: typeof signed = exact,
  ): Column<Row> => {
    const places = rows.every((row) => Number.isInteger(of(row) ?? 0)) ? 0 : 3;
    return { heading, kind: "figure", cell: (row) => (of(row) === undefined ? NONE : format(String(of(row)), places)) };
  };
  const columns: Column<Row>[] = [
    {
      heading: "Their time",
      hint: "As their list writes it",
      cell: ({ theirs }) =>
        theirs ? (
          twoLines(theirs.time, <Clipped text={`Line ${theirs.line} of ${theirs.file}`} />)
        ) : (
          <span className="muted">Not in their list</span>
        ),
    },
    {
      heading: "Their called number",
      hint: "The called number, and under it the calling one",
      cell: ({ theirs }) => numbers(theirs),
    },
    seconds("Theirs (s)", ({ theirs }) => theirs?.seconds),
    {
      heading: `Our time (${zone})`,
      hint: "The answer, or the start of a call that was not answered",
      cell: ({ ours }) =>
        ours ? (
          twoLines(
            <Link to={`/calls/${ours.id}`} state={list}>
              {formatTime(ours.answered_at ?? ours.setup_at, zone)}
            </Link>,
            outcome(ours),
          )
        ) : (
          <span className="muted">Not in our records</span>
        ),
    },
    { heading: "Our called number", cell: ({ ours }) => numbers(ours) },
    seconds("Ours (s)", ({ ours }) => ours?.seconds),
    seconds("Difference (s)", (row) => row.seconds, signed),
    {
      heading: `Difference (${currency})`,
      hint: "Theirs minus ours, at the tariff's price. Under it, what they charge beyond that price",
      kind: "figure",
      cell: ({ amount, price_difference: price }) =>
        twoLines(amount ? signed(amount, 6) : "No price", price && sign(price) !== 0 && `price ${signed(price, 6)}`),
    },
    {
      heading: "Evidence",
      cell: (row) =>
        twoLines(
          row.ours && (
            <button type="button" className="quiet" aria-expanded={isOpen(row)} onClick={() => toggle(row)}>
              Messages
              <Icon name="down" />
            </button>
          ),
          row.weak && (
            <span className="badge warn" title={row.weak}>
              Weak on our side
            </span>
          ),
        ),
    },
  ];
  const below = (row: Row): ReactNode =>
    row.ours &&
    isOpen(row) && (
      <div className="stack">
        {row.weak && (
          <Notice tone="warn">
            <strong>Our own record is not certain.</strong> {sentence(row.weak)}
          </Notice>
        )}
        {row.cause === "duplicate" && <p>This call is already counted beside the first copy of their row.</p>}
        {row.cause === "only_theirs" && <p>We have this call, but count it in another period.</p>}
        <CallLadder id={row.ours.id} zone={zone} />
      </div>
    );
  return (
    <div className="card compared">
      <Table
        label="Their rows beside our records"
        columns={columns}
        rows={rows}
        rowKey={keyOf}
        rowKind={(row) => (isOpen(row) ? "chosen" : undefined)}
        onOpen={toggle}
        below={below}
      />
    </div>
  );
}
