// The figures of the overview: what each means, what it rests on, and which calls lie behind it.
import type { CallQuery, QosRow } from "../../api/types";
import { counted, decimal, percent } from "../../lib/format";
import type { Scale } from "../../parts/chart/plot";
import { COUNT_SCALE, MOS_SCALE, percentTick } from "../../parts/chart/scales";

export interface Measure {
  name: string;
  /** What the name stands for, or its unit. */
  caption: string;
  definition: string;
  value: (row: QosRow) => number | null;
  format: (value: number | null) => string;
  /** How many calls a ratio or mean rests on. A count has none, and is 0 where there were no calls. */
  sample?: (row: QosRow) => number;
  isRatio?: boolean;
  basis: (row: QosRow) => string;
  scale: Scale;
  /** The conditions that find the calls behind the figure, and those calls in words. */
  calls: Pick<CallQuery, "result" | "mos_band">;
  opens: string;
}

const attempts = (row: QosRow): number => row.attempts;
const share = (row: QosRow, ratio?: number | null): string => decimal(Math.round((ratio ?? 0) * row.attempts));

export const ATTEMPTS: Measure = {
  name: "Attempts",
  caption: "Answered or not",
  definition: "Every call attempt on the interconnect. A transit call counts once for each of its legs.",
  value: attempts,
  format: decimal,
  basis: (row) => `${decimal(row.answered)} answered`,
  scale: COUNT_SCALE,
  calls: {},
  opens: "all these calls",
};

export const MINUTES: Measure = {
  name: "Minutes",
  caption: "From answer to end",
  definition: "The answered calls' durations, added up without rounding each. A call counts whole at its answer.",
  value: (row) => row.duration_ms / 60_000,
  format: (value) => decimal(value, 1),
  basis: (row) => `in ${counted(row.answered, "call")}`,
  scale: COUNT_SCALE,
  calls: { result: "answered" },
  opens: "the answered calls",
};

export const ASR: Measure = {
  name: "ASR",
  caption: "Answer-seizure ratio",
  definition: "The share of the attempts that were answered.",
  value: (row) => row.asr ?? null,
  format: percent,
  sample: attempts,
  isRatio: true,
  basis: (row) => `${decimal(row.answered)} of ${decimal(row.attempts)}`,
  scale: { range: () => [0, 1], tick: percentTick },
  calls: { result: "answered" },
  opens: "the answered calls",
};

export const NER: Measure = {
  name: "NER",
  caption: "Network delivered",
  definition:
    "The share of the attempts that the network delivered: answered, or ended by a subscriber, as when busy or not answering (unless the site file says otherwise, causes 1, 16–22, 28, 31, 50, 55, 57, 87, 88 and 90).",
  value: (row) => row.ner ?? null,
  format: percent,
  sample: attempts,
  isRatio: true,
  basis: (row) => `${share(row, row.ner)} of ${decimal(row.attempts)}`,
  scale: { range: (least) => [Math.min(0.9, Math.floor(least * 10) / 10), 1], tick: percentTick },
  calls: { result: "network_failure" },
  opens: "the calls that the network failed",
};

export const BLOCKING: Measure = {
  name: "Blocking",
  caption: "Congestion, faults",
  definition:
    "The share of the attempts that failed through congestion or a network fault (unless the site file says otherwise, causes 34, 38, 41, 42, 44 and 47).",
  value: (row) => row.blocking ?? null,
  format: (value) => percent(value, 2),
  sample: attempts,
  isRatio: true,
  basis: (row) => `${share(row, row.blocking)} of ${decimal(row.attempts)}`,
  scale: { range: (_, most) => [0, Math.max(0.05, Math.ceil(most * 20) / 20)], tick: percentTick },
  calls: { result: "blocked" },
  opens: "the blocked calls",
};

export const MOS_NARROW: Measure = {
  name: "MOS narrowband",
  caption: "Audio, from 1 to 4.5",
  definition:
    "The mean audio score of calls with a narrowband codec such as G.711, estimated from loss and delay (E-model). Above 4.0 is good, and below 3.6 many callers notice.",
  value: (row) => row.mos ?? null,
  format: (value) => decimal(value, 2),
  sample: (row) => row.mos_calls,
  basis: (row) => counted(row.mos_calls, "scored call"),
  scale: MOS_SCALE,
  calls: { mos_band: "narrowband" },
  opens: "the calls with a narrowband score",
};

export const MOS_WIDE: Measure = {
  ...MOS_NARROW,
  name: "MOS wideband",
  caption: "On its own scale",
  definition:
    "The mean audio score of calls with a wideband codec such as AMR-WB. Its scale differs from the narrowband one, so the two are never averaged or compared.",
  value: (row) => row.mos_wideband ?? null,
  sample: (row) => row.mos_wideband_calls,
  basis: (row) => counted(row.mos_wideband_calls, "scored call"),
  calls: { mos_band: "wideband" },
  opens: "the calls with a wideband score",
};

export const MEASURES = [ATTEMPTS, MINUTES, ASR, NER, BLOCKING, MOS_NARROW, MOS_WIDE];
