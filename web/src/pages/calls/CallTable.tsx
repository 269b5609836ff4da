import "./calls.css";
import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import type { Call } from "../../api/types";
import { billedSeconds, decimal, NONE } from "../../lib/format";
import { useListState } from "../../lib/url";
import { DIRECTIONS } from "../../lib/words";
import { formatTime } from "../../lib/zone";
import { Clipped, type Column, Table } from "../../parts/Table";
import { FlagBadge } from "./FlagBadge";

const absent = <span className="muted">{NONE}</span>;
const text = (value?: string | null): ReactNode => (value ? <Clipped text={value} /> : absent);

/** Below this, many callers notice. */
const POOR_MOS = 3.6;

/** The outcome's words, with the codes in their brackets kept on one line. */
function Result({ call }: { call: Call }): ReactNode {
  const [words, ...codes] = call.outcome.split(/(?=\()/);
  return (
    <span className={call.answered_at ? "result answered" : "result"}>
      {words}
      <span className="codes">{codes}</span>
    </span>
  );
}

export function CallTable({ calls, zone }: { calls: Call[]; zone: string }): ReactNode {
  const navigate = useNavigate();
  // Lets the call's page lead back to this search.
  const state = useListState();
  const siteColumns: Column<Call>[] = [
    { heading: "Operator", cell: (call) => text(call.operator) },
    { heading: "Direction", cell: (call) => DIRECTIONS[call.direction] },
    { heading: "Point", cell: (call) => text(call.point) },
  ];
  // Without a site file, only the addresses say who called whom.
  const addressColumns: Column<Call>[] = [
    { heading: "From address", cell: (call) => text(call.src_ip) },
    { heading: "To address", cell: (call) => text(call.dst_ip) },
  ];
  const columns: Column<Call>[] = [
    {
      heading: `Start (${zone})`,
      hint: "The answer, or the set-up if unanswered",
      cell: (call) => (
        <Link to={`/calls/${call.id}`} state={state}>
          {formatTime(call.answered_at ?? call.setup_at, zone)}
        </Link>
      ),
    },
    { heading: "A-number", hint: "The caller", cell: (call) => text(call.a_number) },
    { heading: "B-number", hint: "The called party", cell: (call) => text(call.b_number) },
    ...(calls.some((call) => call.operator ?? call.point) ? siteColumns : addressColumns),
    {
      heading: "Result",
      kind: "prose",
      cell: (call) => <Result call={call} />,
    },
    {
      heading: "Seconds",
      hint: "From the answer to the end, rounded up",
      kind: "figure",
      cell: (call) => (call.answered_at ? decimal(billedSeconds(call.duration_ms)) : absent),
    },
    {
      heading: "MOS",
      hint: "Of the worse direction. WB marks the wideband scale",
      kind: "figure",
      cell: ({ mos, mos_band }) =>
        mos == null ? (
          absent
        ) : (
          <>
            {mos_band === "wideband" && (
              <abbr className="muted small" title="Wideband scale">
                WB
              </abbr>
            )}{" "}
            {mos < POOR_MOS ? (
              <strong className="poor" title="Poor audio">
                {decimal(mos, 2)}
              </strong>
            ) : (
              decimal(mos, 2)
            )}
          </>
        ),
    },
    {
      heading: "Flags",
      kind: "badges",
      cell: (call) => call.flags?.map((flag) => <FlagBadge key={flag} flag={flag} />),
    },
  ];
  return (
    <Table
      label="Calls"
      columns={columns}
      rows={calls}
      rowKey={(call) => call.id}
      onOpen={(call) => void navigate(`/calls/${call.id}`, { state })}
    />
  );
}
