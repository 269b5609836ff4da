import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { Notice } from "../../parts/Notice";

export function Troubles({ probe: { name, troubles, is_silent } }: { probe: Schemas["ProbeState"] }): ReactNode {
  if (troubles.length === 0) return null;
  return (
    <Notice tone="bad">
      <strong>
        The probe {name} {is_silent ? "reported trouble before it fell silent" : "reports trouble"}
      </strong>
      <ul>
        {troubles.map((trouble, index) => (
          <li key={index}>{trouble}</li>
        ))}
      </ul>
    </Notice>
  );
}
