import type { ReactNode } from "react";

export function ShowAll(props: { count: number; value: boolean; onChange: (value: boolean) => void }): ReactNode {
  return (
    <button type="button" className="quiet" onClick={() => props.onChange(!props.value)}>
      {props.value ? "Show fewer" : `Show all ${props.count}`}
    </button>
  );
}
