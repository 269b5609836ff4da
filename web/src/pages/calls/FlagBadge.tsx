import type { ReactNode } from "react";
import type { Flag } from "../../api/types";
import { FLAGS } from "../../lib/words";

export function FlagBadge({ flag }: { flag: Flag }): ReactNode {
  const { name, needsReview, meaning } = FLAGS[flag];
  return (
    <span className={`badge ${needsReview ? "warn" : "plain"}`} title={meaning}>
      {name}
    </span>
  );
}
