import type { ReactNode } from "react";
import { Link } from "react-router";
import type { QosRow } from "../../api/types";
import { MEASURES } from "./measures";
import { useCallsLink } from "./useCallsLink";

export function Totals({ total }: { total: QosRow }): ReactNode {
  const callsLink = useCallsLink();
  return (
    <ul className="totals" aria-label="Totals">
      {MEASURES.map(({ name, caption, definition, value, format, basis, calls, opens }) => (
        <li key={name}>
          <Link className="card" to={callsLink(calls)} title={`${definition}\nOpens ${opens}.`}>
            <strong>{name}</strong>
            <span className="muted small">{caption}</span>
            <Figure text={format(value(total))} />
            <span className="muted small">{basis(total)}</span>
          </Link>
        </li>
      ))}
    </ul>
  );
}

/** Shrinks until it fits its tile on one line. A digit is about two thirds of the font's size wide. */
function Figure({ text }: { text: string }): ReactNode {
  return (
    <span className="total">
      <span style={{ fontSize: `min(1em, ${150 / text.length}cqi)` }}>{text}</span>
    </span>
  );
}

export function Definitions(): ReactNode {
  return (
    <details className="definitions">
      <summary>How these figures are defined</summary>
      <dl>
        {MEASURES.map(({ name, definition, opens }) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>
              {definition} A click opens {opens}.
            </dd>
          </div>
        ))}
      </dl>
    </details>
  );
}
