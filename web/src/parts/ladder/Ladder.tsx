import "./ladder.css";
import type { CSSProperties, ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { type LadderMark, Rung } from "./Rung";

interface Props {
  ladder: Schemas["Ladder"];
  zone: string;
  marks?: LadderMark[];
}

/** A call's SIP messages as arrows between a column for each host. */
export function Ladder({ ladder: { hosts, messages }, zone, marks = [] }: Props): ReactNode {
  return (
    <div className="ladder">
      <div className="ladder-sheet" style={{ "--hosts": hosts.length } as CSSProperties}>
        <div className="ladder-row ladder-head">
          <span>Time ({zone})</span>
          <span className="ladder-delta" title="Since the message before">
            Delta
          </span>
          <span className="ladder-lanes">
            {hosts.map(({ address, name }) => (
              <span key={address} className="ladder-host">
                <strong>{name ?? address}</strong>
                {name && address}
              </span>
            ))}
          </span>
        </div>
        <ol aria-label="SIP messages">
          {messages.map((message, index) => (
            <Rung
              key={index}
              message={message}
              before={messages[index - 1]}
              hosts={hosts}
              zone={zone}
              marks={marks.filter((mark) => mark.message === index)}
            />
          ))}
        </ol>
      </div>
    </div>
  );
}
