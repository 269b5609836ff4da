import type { FigureInfo, QosRow } from "../../api/types";
import { sampleOf, valueOf } from "../../lib/figures";

const LEAST_SAMPLE = 20;
/** A change is notable above this share of the earlier value. Scores vary little, so their threshold is lower. */
const NOTABLE = { score: 0.05, other: 0.2 };
const LEAST_RATIO_CHANGE = 0.005;

/** A ratio's change is measured against the nearer of 0 and 1, and must also exceed three standard errors. */
function ratioMargin(value: number, size: number, earlier: number, earlierSize: number): number {
  const pooled = (value * size + earlier * earlierSize) / (size + earlierSize);
  const error = Math.sqrt(pooled * (1 - pooled) * (1 / size + 1 / earlierSize));
  return Math.max(NOTABLE.other * Math.min(earlier, 1 - earlier), 3 * error, LEAST_RATIO_CHANGE);
}

/** Whether a figure is far enough on the wrong side of its earlier value to be pointed out. */
export function isWorse(info: FigureInfo, now?: QosRow, before?: QosRow): boolean {
  const value = valueOf(info, now);
  const earlier = valueOf(info, before);
  const size = sampleOf(info, now);
  const earlierSize = sampleOf(info, before);
  // Counts are never marked as worse, because they grow with the traffic.
  if (!info.better || info.unit === "count" || value === null || earlier === null) return false;
  if (Math.min(size, earlierSize) < LEAST_SAMPLE) return false;
  const loss = info.better === "higher" ? earlier - value : value - earlier;
  if (info.unit === "ratio") return loss > ratioMargin(value, size, earlier, earlierSize);
  return loss > earlier * (info.unit === "score" ? NOTABLE.score : NOTABLE.other);
}
