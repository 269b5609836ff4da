import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { counted } from "../../lib/format";
import { withParams } from "../../lib/url";
import { Notice } from "../../parts/Notice";
import { warningLink } from "../ledger/links";
import { CLOSING_WARNINGS } from "../ledger/words";

export function warningName({ calls, direction, kind }: Schemas["Doubt"]): string {
  if (calls === 0) return CLOSING_WARNINGS[kind];
  return `${counted(calls, direction ? `${direction} call` : "call")} ${CLOSING_WARNINGS[kind]}`;
}

export function ClosingWarnings({ statement }: { statement: Schemas["StatementView"] }): ReactNode {
  const { operator, month, closed, doubts: warnings } = statement;
  return (
    <Notice tone="warn">
      <strong>{closed ? "It was closed with these doubts" : "Doubtful calls"}</strong>
      <ul aria-label="Doubts">
        {warnings.map((warning) => (
          <li key={`${warning.kind} ${warning.direction}`}>
            <Link to={warningLink(statement, warning)}>{warningName(warning)}</Link>. {warning.meaning}{" "}
            {["unrated", "no_agreement", "unknown_peer"].includes(warning.kind) && (
              <Link to={withParams("/unrated", { operator, month })}>See what is missing</Link>
            )}
          </li>
        ))}
      </ul>
    </Notice>
  );
}
