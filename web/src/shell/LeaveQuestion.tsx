import type { ReactNode } from "react";
import { useBlocker } from "react-router";
import { linksDropEdits } from "../lib/unsaved";
import { Confirm } from "../parts/Confirm";
import { useEscape } from "./useEscape";

const AT_REST = { isPending: false, error: null };

export function DropQuestion(props: { action: string; onDrop: () => void; onStay: () => void }): ReactNode {
  useEscape(props.onStay);
  return (
    <Confirm
      title="Your edits are not saved"
      action={props.action}
      cancel="Keep editing"
      status={AT_REST}
      onConfirm={props.onDrop}
      onCancel={props.onStay}
    >
      <p>If you go on, what you have typed is lost.</p>
    </Confirm>
  );
}

/** Asks before a link, Back or Forward takes a form with unsaved edits away. */
export function LeaveQuestion(): ReactNode {
  const blocker = useBlocker(
    ({ currentLocation: from, nextLocation: to }) =>
      linksDropEdits() && from.pathname + from.search !== to.pathname + to.search,
  );
  if (blocker.state !== "blocked") return null;
  return <DropQuestion action="Leave without saving" onDrop={() => blocker.proceed()} onStay={() => blocker.reset()} />;
}
