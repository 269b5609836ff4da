import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { decimal, NONE } from "../../lib/format";
import { periodParams } from "../../lib/range";
import { withParams } from "../../lib/url";
import { floorTo, formatTime, MINUTE } from "../../lib/zone";
import { ErrorNotice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { useWorkplace } from "../../shell/context";
import { useUnknownPeers } from "./queries";

type Peer = Schemas["UnknownPeer"];

function together(peers: Peer[]): Peer | undefined {
  if (peers.length < 2) return undefined;
  return peers.reduce((sum, { calls, answered, first }) => ({
    src_ip: "All of these",
    dst_ip: "",
    calls: sum.calls + calls,
    answered: sum.answered + answered,
    first: Date.parse(first) < Date.parse(sum.first) ? first : sum.first,
  }));
}

/** `onStartAt` makes a change apply from that time. */
export function UnknownPeers({ onStartAt }: { onStartAt?: (time: string) => void }): ReactNode {
  const { site, loadedAt } = useWorkplace();
  const { data: peers = [], error } = useUnknownPeers();
  if (peers.length === 0) return <ErrorNotice error={error} />;
  const callsSince = (first: string): string => {
    const [from, to] = [floorTo(Date.parse(first), MINUTE), floorTo(loadedAt, MINUTE) + MINUTE];
    return withParams("/calls", { ...periodParams({ from, to }), flag: "unknown_peer" });
  };
  const columns: Column<Peer>[] = [
    { heading: "From address", cell: ({ src_ip }) => src_ip ?? NONE },
    { heading: "To address", cell: ({ dst_ip }) => dst_ip ?? NONE },
    {
      heading: "Calls",
      kind: "figure",
      cell: ({ calls, first }) => (
        <Link to={callsSince(first)} title="The calls of all unknown peers since this one's first">
          {decimal(calls)}
        </Link>
      ),
    },
    { heading: "Answered", kind: "figure", cell: ({ answered }) => decimal(answered) },
    {
      heading: `First call (${site.timezone})`,
      cell: ({ first }) => (
        <span className="row">
          {formatTime(first, site.timezone)}
          {onStartAt && (
            <button type="button" onClick={() => onStartAt(first)}>
              Apply from then
            </button>
          )}
        </span>
      ),
    },
  ];
  return (
    <div className="unknown-peers">
      <Card
        title="Unknown peers"
        aside="Of the last 62 days. Nobody is billed for their calls until a trunk has the address"
      >
        <Table
          label="Unknown peers"
          columns={columns}
          rows={peers}
          total={together(peers)}
          rowKey={({ src_ip, dst_ip }) => `${src_ip} ${dst_ip}`}
        />
      </Card>
    </div>
  );
}
