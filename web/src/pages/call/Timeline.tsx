import type { ReactNode } from "react";
import type { Call } from "../../api/types";
import { duration } from "../../lib/format";
import { formatOffset, formatTime } from "../../lib/zone";
import { Card } from "../../parts/Page";
import { provenance } from "./provenance";

interface Moment {
  name: string;
  time: number;
}

function moments(call: Call): Moment[] {
  const setup = Date.parse(call.setup_at);
  const end = Date.parse(call.ended_at);
  const answer = call.answered_at ? Date.parse(call.answered_at) : undefined;
  // Where nothing rang, the post-dial delay runs to the final response. It is rounded, hence the margin.
  const ringing = call.pdd_ms == null ? Infinity : setup + call.pdd_ms;
  return [
    { name: "Set-up", time: setup },
    ...(ringing < (answer ?? end) - 1 ? [{ name: "Ringing", time: ringing }] : []),
    ...(answer === undefined ? [] : [{ name: "Answer", time: answer }]),
    { name: call.flags?.includes("no_bye") ? "Last packet" : "End", time: end },
  ];
}

export function Timeline({ call, zone }: { call: Call; zone: string }): ReactNode {
  const all = moments(call);
  const note = provenance(call);
  const offset = zone === "UTC" ? "" : ` (${formatOffset(Date.parse(call.setup_at), zone)})`;
  return (
    <Card title="Times" aside={`${zone}${offset}, not to scale`}>
      <ol className="timeline">
        {all.map(({ name, time }, index) => {
          const next = all[index + 1];
          const isBilled = name === "Answer";
          return (
            <li key={name} className={isBilled ? "billed" : undefined}>
              <strong>{name}</strong>
              <time dateTime={new Date(time).toISOString()}>{formatTime(time, zone, "millisecond")}</time>
              {next && (
                <span className="length">
                  {duration(isBilled ? call.duration_ms : next.time - time)}
                  {isBilled && ", billed"}
                </span>
              )}
            </li>
          );
        })}
      </ol>
      {note && <p className="card-body muted">{note}</p>}
    </Card>
  );
}
