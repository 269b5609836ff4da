import type { Series } from "../../parts/chart/plot";
import { soundSample } from "../../parts/chart/samples";
import type { OperatorFigures } from "./figures";
import type { Measure } from "./measures";

/** One line for each operator, and the fewest calls from which a step is drawn in full. */
export function seriesOf(
  measure: Measure,
  operators: OperatorFigures[],
  isPartial: boolean[] = [],
  isBlind: boolean[] = [],
): { lines: Series[]; soundFrom: number } {
  const { sample, value } = measure;
  const samples = operators.flatMap(({ byStep }) => byStep.map((row) => (row && sample?.(row)) ?? 0));
  const soundFrom = measure.isRatio ? soundSample(samples) : 0;
  const lines = operators.map(({ name, styleIndex, byStep }) => ({
    name,
    styleIndex,
    values: byStep.map((row, at) => (row ? value(row) : sample || isBlind[at] ? null : 0)),
    // A count over part of a step would otherwise look like a sudden drop in traffic.
    isThin: byStep.map((row, at) => Boolean(sample ? row && sample(row) < soundFrom : isPartial[at])),
  }));
  return { lines, soundFrom };
}
