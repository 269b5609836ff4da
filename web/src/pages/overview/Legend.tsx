import type { ReactNode } from "react";
import { useUrlParams } from "../../lib/url";
import { Swatch } from "../../parts/chart/strokes";
import type { OperatorFigures } from "./figures";

/** Names the lines of all the charts. A click shows one operator alone, and another click all again. */
export function Legend({ operators }: { operators: OperatorFigures[] }): ReactNode {
  const [params, change] = useUrlParams();
  const chosen = params.get("operator");
  return (
    <ul className="legend" aria-label="Lines in the charts">
      {operators.map(({ code, name, styleIndex }) => (
        <li key={styleIndex}>
          {code === null ? (
            <>
              <Swatch styleIndex={styleIndex} />
              {name}
            </>
          ) : (
            <button
              type="button"
              aria-pressed={code === chosen}
              title={code === chosen ? "Show all operators" : `Show only ${name}`}
              onClick={() => change({ operator: code === chosen ? "" : code })}
            >
              <Swatch styleIndex={styleIndex} />
              {name}
            </button>
          )}
        </li>
      ))}
    </ul>
  );
}
