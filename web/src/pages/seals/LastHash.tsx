import type { ReactNode } from "react";
import { Hash } from "../../parts/Hash";
import { Card } from "../../parts/Page";

/** The end of a chain of hashes. */
export function LastHash({ noun, hash }: { noun: string; hash: string }): ReactNode {
  return (
    <Card title={`The last ${noun}'s hash`}>
      <div className="card-body stack">
        <Hash text={hash} />
        <p className="muted">
          Note it down away from this server. It vouches for every {noun} before it, and{" "}
          <code>trunkmeter verify --expect HASH</code> later shows that the chain was not made anew.
        </p>
      </div>
    </Card>
  );
}
