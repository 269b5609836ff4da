import type { ReactNode } from "react";

const SHOWN = 12;

/** A hash or a secret. One click selects all of it. */
export function Hash({ text }: { text: string }): ReactNode {
  return <code className="hash">{text}</code>;
}

/** A hash's start, for a table's cell. */
export function ShortHash({ text }: { text: string }): ReactNode {
  return <code title={text}>{text.slice(0, SHOWN)}…</code>;
}
