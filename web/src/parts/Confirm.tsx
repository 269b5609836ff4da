import { type ReactNode, useId, useLayoutEffect, useRef, useState } from "react";
import { submitEdits, useUnsavedForm } from "../lib/unsaved";
import { ErrorNotice, Notice } from "./Notice";

interface Props {
  title: string;
  /** The words on the button: what it does, never "OK". Without them there is nothing to confirm. */
  action?: string;
  /** It has room for a table. */
  wide?: boolean;
  /** The words on the other button, if "Cancel" could be misread. */
  cancel?: string;
  /** How the action is going. */
  status: { isPending: boolean; error: Error | null };
  onConfirm: () => void;
  onCancel: () => void;
  children: ReactNode;
}

/** A modal question, open for as long as it is rendered. The focus starts on its first field, else on Cancel. */
export function Confirm({
  title,
  action,
  cancel = "Cancel",
  wide,
  status,
  onConfirm,
  onCancel,
  children,
}: Props): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  const { isEdited, onChange } = useUnsavedForm(status);
  const [isWarned, setWarned] = useState(false);
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    // Closing it before it is removed gives the focus back to what opened it.
    return () => element?.close();
  }, []);
  return (
    <dialog
      ref={dialog}
      className={wide ? "card confirm wide" : "card confirm"}
      aria-labelledby={id}
      onCancel={(event) => {
        // Escape is easily pressed by accident, so the first one drops nothing that was typed.
        const stays = event.cancelable && (status.isPending || (isEdited && !isWarned));
        if (!stays) return onCancel();
        event.preventDefault();
        setWarned(!status.isPending);
      }}
    >
      <form
        className="stack"
        onChange={() => {
          onChange();
          setWarned(false);
        }}
        onSubmit={(event) => {
          event.preventDefault();
          if (action && !status.isPending) submitEdits(onConfirm);
        }}
      >
        <h2 id={id}>{title}</h2>
        {children}
        <ErrorNotice error={status.error} />
        {isWarned && (
          <div role="alert">
            <Notice tone="warn">Your edits are not saved. Press Escape again to drop them.</Notice>
          </div>
        )}
        <div className="row end">
          <button type="button" disabled={status.isPending} onClick={onCancel}>
            {cancel}
          </button>
          {action && (
            <button className="primary" aria-disabled={status.isPending}>
              {action}
            </button>
          )}
        </div>
      </form>
    </dialog>
  );
}
