import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { counted } from "../../lib/format";
import { withParams } from "../../lib/url";
import { Notice } from "../../parts/Notice";
import { doubtLink } from "../books/links";
import { DOUBTS } from "../books/words";

export function doubtName({ calls, direction, kind }: Schemas["Doubt"]): string {
  if (calls === 0) return DOUBTS[kind];
  return `${counted(calls, direction ? `${direction} call` : "call")} ${DOUBTS[kind]}`;
}

export function Doubts({ statement }: { statement: Schemas["StatementView"] }): ReactNode {
  const { operator, month, closed, doubts } = statement;
  return (
    <Notice tone="warn">
      <strong>{closed ? "It was closed with these doubts" : "Doubtful calls"}</strong>
      <ul aria-label="Doubts">
        {doubts.map((doubt) => (
          <li key={`${doubt.kind} ${doubt.direction}`}>
            <Link to={doubtLink(statement, doubt)}>{doubtName(doubt)}</Link>. {doubt.meaning}{" "}
            {["unrated", "no_agreement", "unknown_peer"].includes(doubt.kind) && (
              <Link to={withParams("/unrated", { operator, month })}>See what is missing</Link>
            )}
          </li>
        ))}
      </ul>
    </Notice>
  );
}
