import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { decimal } from "../../lib/format";
import { ROLES } from "../../lib/words";
import { formatTime } from "../../lib/zone";
import { Facts } from "../../parts/Facts";
import { Hash } from "../../parts/Hash";
import { Clipped, type Column, Table } from "../../parts/Table";
import { useExpansion } from "../../parts/useExpansion";
import { useAppContext } from "../../shell/context";
import { BeforeAndAfter } from "./BeforeAndAfter";
import { targetOf } from "./target";

type Entry = Schemas["LogEntry"];

const OUTCOMES: Record<Entry["outcome"], ReactNode> = {
  done: "Done",
  refused: <span className="badge bad">Refused</span>,
  unknown: <span className="badge warn">Not known</span>,
};

function details({ subject, address, hash, before, after }: Entry): ReactNode {
  return (
    <div className="stack">
      <Facts
        facts={[
          ["Subject", subject],
          ["Client's address", address],
          ["Hash", <Hash text={hash} />],
        ]}
      />
      <BeforeAndAfter before={before} after={after} />
    </div>
  );
}

function subjectCell(entry: Entry): ReactNode {
  const target = targetOf(entry);
  if (target) return <Link to={target.to}>{target.name}</Link>;
  return (
    <span className="muted log-subject">
      <Clipped text={entry.subject} />
    </span>
  );
}

export function LogTable({ entries }: { entries: Entry[] }): ReactNode {
  const zone = useAppContext().site.timezone;
  const { isOpen, toggle, button } = useExpansion<number>();
  const columns: Column<Entry>[] = [
    { heading: "No.", kind: "figure", cell: ({ number }) => decimal(number) },
    { heading: `When (${zone})`, cell: ({ at }) => formatTime(at, zone) },
    {
      heading: "Who",
      cell: ({ actor, role }) => (
        <>
          <Clipped text={actor} /> {role && <span className="muted small">{ROLES[role]}</span>}
        </>
      ),
    },
    { heading: "What", kind: "prose", cell: ({ action, description }) => description ?? action },
    { heading: "Subject", cell: subjectCell },
    { heading: "Outcome", cell: ({ outcome }) => OUTCOMES[outcome] },
    { heading: "More", kind: "figure", cell: ({ number }) => button(number, `event ${number}`) },
  ];
  return (
    <div className="card">
      <Table
        label="Log"
        columns={columns}
        rows={entries}
        rowKey={({ number }) => number}
        onOpen={({ number }) => toggle(number)}
        below={(entry) => isOpen(entry.number) && details(entry)}
      />
    </div>
  );
}
