import type { ReactNode } from "react";

/** A name and its value. One without a value is left out. */
export type Fact = [name: string, value: ReactNode];

export function Facts({ facts }: { facts: Fact[] }): ReactNode {
  const present = facts.filter(([, value]) => value != null && value !== "" && value !== false);
  if (present.length === 0) return null;
  return (
    <dl className="facts">
      {present.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
