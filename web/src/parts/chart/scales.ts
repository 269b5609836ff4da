import type { Scale } from "./plot";

const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export const percentTick = (value: number): string => `${Number((value * 100).toFixed(2))}%`;

export const COUNT_SCALE: Scale = {
  range: (_, most) => [0, Math.max(4, most * 1.05)],
  tick: (value) => compact.format(value),
};

export const AMOUNT_SCALE: Scale = { ...COUNT_SCALE, range: (_, most) => [0, Math.max(0.004, most * 1.05)] };

export const RATIO_SCALE: Scale = {
  range: (_, most) => [0, Math.min(1, Math.max(0.02, most * 1.05))],
  tick: percentTick,
};

export const MOS_SCALE: Scale = {
  range: (least) => [Math.max(1, Math.min(3, Math.floor(least * 2) / 2)), 4.5],
  tick: (value) => String(Number(value.toFixed(2))),
};
