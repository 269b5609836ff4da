import { Fragment, type ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { counted, decimal } from "../../lib/format";
import { formatTime } from "../../lib/zone";

/** Something to point out in a message. */
export interface LadderMark {
  /** The message's place in the ladder, from 0. */
  message: number;
  /** The line of its text, from 0. Without one, the mark is about the whole message. */
  line?: number | null;
  text: string;
}

type Message = Schemas["LadderMessage"];

interface Props {
  message: Message;
  before?: Message;
  hosts: Schemas["LadderHost"][];
  zone: string;
  marks: LadderMark[];
}

function tone(status?: number | null): string {
  if (status == null) return "request";
  if (status < 200) return "plain";
  return status < 300 ? "good" : status < 400 ? "warn" : "bad";
}

/** One arrow, which opens to the message's text. A marked one starts open. */
export function Rung({ message, before, hosts, zone, marks }: Props): ReactNode {
  const { at, from, to, label, status, is_repeat } = message;
  const name = (host: number): string => hosts[host]?.name ?? hosts[host]?.address ?? "";
  const socket = (host: number, port: number): string => `${hosts[host]?.address} port ${port}`;
  const way = from === to ? "loop" : from < to ? "rightward" : "leftward";
  // Each host has two columns of the grid, and its line runs between them.
  const gridColumn = `${2 * Math.min(from, to) + 2} / span ${2 * Math.abs(to - from) || 1}`;
  return (
    <li>
      <details open={marks.length > 0}>
        <summary className="ladder-row">
          <span>{formatTime(at, zone, "millisecond").slice(11)} </span>
          <span className="ladder-delta muted">
            {before && `+${decimal((Date.parse(at) - Date.parse(before.at)) / 1000, 3)} s `}
          </span>
          <span className="ladder-lanes">
            <span className={`ladder-arrow ${way} ${tone(status)}${is_repeat ? " repeat" : ""}`} style={{ gridColumn }}>
              {label} {is_repeat && <span className="badge warn">Repeat</span>}{" "}
              {marks.length > 0 && <span className="badge bad">{counted(marks.length, "finding")}</span>}
              <span className="unseen">
                from {name(from)} to {name(to)}
              </span>
            </span>
          </span>
        </summary>
        <div className="ladder-message">
          <p className="muted small">
            {formatTime(at, zone, "millisecond")}, over {message.transport.toUpperCase()}, from{" "}
            {socket(from, message.src_port)} to {socket(to, message.dst_port)}
          </p>
          <MessageText text={message.text} marks={marks} />
        </div>
      </details>
    </li>
  );
}

export function MessageText({ text, marks }: { text: string; marks: LadderMark[] }): ReactNode {
  const lines = text.trimEnd().split("\n");
  const remarks = (some: LadderMark[]): ReactNode =>
    some.map((mark, index) => (
      <span key={index} className="ladder-remark">
        {mark.text}
      </span>
    ));
  return (
    <pre>
      {remarks(marks.filter(({ line }) => lines[line ?? -1] === undefined))}
      {lines.map((line, index) => {
        const own = marks.filter((mark) => mark.line === index);
        return (
          <Fragment key={index}>
            {own.length > 0 ? <mark>{line}</mark> : line}
            {"\n"}
            {remarks(own)}
          </Fragment>
        );
      })}
    </pre>
  );
}
