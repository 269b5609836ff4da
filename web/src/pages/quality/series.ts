import type { FigureInfo } from "../../api/types";
import { sampleOf, valueOf } from "../../lib/figures";
import type { Period } from "../../lib/range";
import type { Series } from "../../parts/chart/plot";
import { soundSample } from "../../parts/chart/samples";
import type { History } from "./queries";

/** An amount is 0 where there were no calls, but unknown where nobody looked: outside `observed`, or blind. */
export function lineOf(
  info: FigureInfo,
  { rows, steps, isBlind, isPartial }: Pick<History, "rows" | "steps" | "isBlind" | "isPartial">,
  observed?: Period,
): Pick<Series, "values" | "isThin"> {
  const isAmount = info.unit === "count" || info.of === "load";
  const soundFrom = soundSample(rows.map((row) => sampleOf(info, row)));
  const values = steps.map(({ from, to }, at) => {
    const isIdle = !rows[at] && !isBlind[at] && observed && to > observed.from && from < observed.to;
    return isAmount && isIdle ? 0 : valueOf(info, rows[at]);
  });
  return { values, isThin: isAmount ? isPartial : rows.map((row) => sampleOf(info, row) < soundFrom) };
}
