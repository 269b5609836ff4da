import type { FigureInfo, QosRow } from "../../api/types";
import { sampleOf, valueOf } from "../../lib/figures";

const LEAST_SAMPLE = 20;
/** The share of the earlier value by which a figure has to move. A score moves little. */
const NOTABLE = { score: 0.05, other: 0.2 };
const LEAST_RATIO_CHANGE = 0.005;

/** A ratio moves against its nearer end, 0 or 1, and by more than three standard errors. */
function ratioMargin(value: number, size: number, earlier: number, earlierSize: number): number {
  const pooled = (value * size + earlier * earlierSize) / (size + earlierSize);
  const error = Math.sqrt(pooled * (1 - pooled) * (1 / size + 1 / earlierSize));
  return Math.max(NOTABLE.other * Math.min(earlier, 1 - earlier), 3 * error, LEAST_RATIO_CHANGE);
}

/** Whether a figure is far enough on the wrong side of its earlier value to be pointed out. */
export function isWorse(info: FigureInfo, now?: QosRow, before?: QosRow): boolean {
  const [value, earlier] = [valueOf(info, now), valueOf(info, before)];
  const [size, earlierSize] = [sampleOf(info, now), sampleOf(info, before)];
  // A count grows with the traffic.
  if (!info.better || info.unit === "count" || value === null || earlier === null) return false;
  if (Math.min(size, earlierSize) < LEAST_SAMPLE) return false;
  const loss = info.better === "higher" ? earlier - value : value - earlier;
  if (info.unit === "ratio") return loss > ratioMargin(value, size, earlier, earlierSize);
  return loss > earlier * (info.unit === "score" ? NOTABLE.score : NOTABLE.other);
}
