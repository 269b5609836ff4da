import type { ReactNode } from "react";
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
    { heading: "What", kind: "prose", cell: ({ action }) => action },
    {
      heading: "Subject",
      cell: ({ subject }) => (
        <span className="muted log-subject">
          <Clipped text={subject} />
        </span>
      ),
    },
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
