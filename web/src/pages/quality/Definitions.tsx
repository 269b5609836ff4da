import type { ReactNode } from "react";
import type { FigureInfo } from "../../api/types";

export function Definitions({ figures }: { figures: FigureInfo[] }): ReactNode {
  return (
    <details className="definitions">
      <summary>How these figures are defined</summary>
      <dl>
        {figures.map(({ figure, label, definition }) => (
          <div key={figure}>
            <dt>{label}</dt>
            <dd>{definition}</dd>
          </div>
        ))}
      </dl>
    </details>
  );
}
