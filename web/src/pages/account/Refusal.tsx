import type { ReactNode } from "react";
import { hasStatus } from "../../api/client";
import { sentence } from "../../lib/format";
import { ErrorNotice, Notice } from "../../parts/Notice";

const REASONS = new Map([
  ["expired", "That sign-in took too long, or was begun in another browser. Try again."],
  ["denied", "Your organisation's sign-in was cancelled, or did not let you through."],
  [
    "provider",
    "Your organisation's sign-in could not be reached, or its answer was not accepted. Try again, or ask an admin: the server's log says why.",
  ],
  [
    "unknown_user",
    "Your account has no access here. Ask an admin to add or enable it, and check that your organisation has verified your e-mail address.",
  ],
]);

/** Why a sign-in has failed: an `error` of the form, else the `reason` that the way through the provider ended with. */
export function Refusal({ error, reason }: { error: Error | null; reason: string | null }): ReactNode {
  if (!error) return REASONS.has(reason ?? "") && <Notice tone="bad">{REASONS.get(reason ?? "")}</Notice>;
  if (!hasStatus(error, 429)) return <ErrorNotice error={error} />;
  return (
    <Notice tone="bad">
      <strong>Signing in is paused.</strong> {sentence(error.message)} Until then, even the right password is refused.
    </Notice>
  );
}
