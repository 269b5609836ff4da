import { type ReactNode, useState } from "react";
import { Confirm } from "../../parts/Confirm";
import { useAlertChange } from "./queries";

interface Props {
  noun: string;
  name: string;
  remove: () => Promise<unknown>;
  /** What goes with it. */
  children: ReactNode;
}

export function Remove({ noun, name, remove, children }: Props): ReactNode {
  const [isAsking, setAsking] = useState(false);
  const removal = useAlertChange(remove);
  return (
    <>
      <button type="button" className="quiet" onClick={() => setAsking(true)}>
        Delete
      </button>
      {isAsking && (
        <Confirm
          title={`Delete “${name}”?`}
          action={`Delete the ${noun}`}
          status={removal}
          onConfirm={removal.mutate}
          onCancel={() => setAsking(false)}
        >
          <p>{children} This cannot be undone.</p>
        </Confirm>
      )}
    </>
  );
}
