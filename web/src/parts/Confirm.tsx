import { type ReactNode, useId, useLayoutEffect, useRef } from "react";
import { ErrorNotice } from "./Notice";

interface Props {
  title: string;
  /** The words on the button: what it does, never "OK". Without them there is nothing to confirm. */
  action?: string;
  /** It has room for a table. */
  wide?: boolean;
  /** How the action is going. */
  status: { isPending: boolean; error: Error | null };
  onConfirm: () => void;
  onCancel: () => void;
  children: ReactNode;
}

/** A modal question, open for as long as it is rendered. The focus starts on its first field, else on Cancel. */
export function Confirm({ title, action, wide, status, onConfirm, onCancel, children }: Props): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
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
      onCancel={(event) => (status.isPending && event.cancelable ? event.preventDefault() : onCancel())}
    >
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          if (action && !status.isPending) onConfirm();
        }}
      >
        <h2 id={id}>{title}</h2>
        {children}
        <ErrorNotice error={status.error} />
        <div className="row end">
          <button type="button" disabled={status.isPending} onClick={onCancel}>
            Cancel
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
