import type { ReactNode } from "react";
import { counted, decimal } from "../../lib/format";
import { formatTime, MINUTE } from "../../lib/zone";
import { Notice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { callsIn, type Move, orphansIn, ownerWords, partMoves } from "./moves";

export function Preview({ moves, isFromNow }: { moves: Move[]; isFromNow: boolean }): ReactNode {
  const { moving, staying } = partMoves(moves);
  const orphans = orphansIn(moves);
  return (
    <>
      <Notice tone="good">
        <strong>The file is valid.</strong>{" "}
        {moving.length > 0 ? `${counted(callsIn(moving), "stored call")} would move.` : "No stored call would move."}
        {isFromNow && moving.length === 0 && " To correct past calls, choose an earlier time."} Nothing is saved yet.
      </Notice>
      {orphans > 0 && (
        <Notice tone="warn">
          <strong>{counted(orphans, "call")} would be left without an operator</strong>, and billed to nobody. Check the
          addresses and the time.
        </Notice>
      )}
      <Moves title="Calls that would move" after="After" moves={moving} />
      <Moves title="Calls of closed months, which stay as they are" after="By this file" moves={staying} />
    </>
  );
}

function Moves({ title, after, moves }: { title: string; after: string; moves: Move[] }): ReactNode {
  const { timezone } = useAppContext().site;
  if (moves.length === 0) return null;
  const columns: Column<Move>[] = [
    { heading: "Before", kind: "prose", cell: ({ before }) => ownerWords(before) },
    { heading: after, kind: "prose", cell: (move) => <strong>→ {ownerWords(move.after)}</strong> },
    { heading: "Calls", kind: "figure", cell: ({ calls }) => decimal(calls) },
    { heading: "Minutes", kind: "figure", cell: ({ duration_ms }) => decimal(duration_ms / MINUTE, 1) },
    { heading: "First", cell: ({ first }) => formatTime(first, timezone, "minute") },
    { heading: "Last", cell: ({ last }) => formatTime(last, timezone, "minute") },
  ];
  return (
    <Card title={title} aside={`${counted(callsIn(moves), "call")}, times in ${timezone}`}>
      <Table label={title} columns={columns} rows={moves} rowKey={(_, index) => index} />
    </Card>
  );
}
