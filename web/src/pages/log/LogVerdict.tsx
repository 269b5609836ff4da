import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { decimal } from "../../lib/format";
import { Notice } from "../../parts/Notice";
import { LastHash } from "../seals/LastHash";

export function LogVerdict({ check: { entries, broken_at, hash } }: { check: Schemas["LogCheck"] }): ReactNode {
  if (broken_at != null) {
    return (
      <Notice tone="bad">
        <strong>The log has been altered.</strong> Event {decimal(broken_at)} is changed or missing, so nothing vouches
        for those after it. Compare the database with a backup.
      </Notice>
    );
  }
  return (
    <>
      <Notice tone="good">
        <strong>The log is intact.</strong> No event up to number {decimal(entries)} is changed or missing.
      </Notice>
      {hash && <LastHash noun="event" hash={hash} />}
    </>
  );
}
