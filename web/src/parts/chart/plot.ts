// What a chart shows, and how uPlot is set up to draw it.
import uPlot from "uplot";
import type { Period } from "../../lib/range";
import { ticks } from "../../lib/steps";
import { strokeOf } from "./strokes";

export interface Series {
  name: string;
  /** Picks the line's colour and dashes. */
  styleIndex: number;
  /** One for each step; null leaves a gap. */
  values: (number | null)[];
  /** The steps whose values rest on too few calls to trust. They are drawn faint. */
  isThin: boolean[];
}

export interface Scale {
  /** The axis for the least and the greatest value. */
  range: (least: number, greatest: number) => [number, number];
  tick: (value: number) => string;
}

export const HEIGHT = 168;

/** uPlot's spacing of 2.5 is left out, because it would put ticks at half calls. */
const TICK_SPACINGS = Array.from({ length: 14 }, (_, at) =>
  [1, 2, 5].map((digit) => Number(`${digit}e${at - 3}`)),
).flat();

/** Each series is two lines: a faint one through every value, and a full one over it through the sound values. */
export function plotData(steps: Period[], series: Series[]): uPlot.AlignedData {
  const lines = series.flatMap(({ values, isThin }) => [
    values,
    values.map((value, at) => (isThin[at] ? null : value)),
  ]);
  return [steps.map(({ from, to }) => (from + to) / 2), ...lines];
}

/** The values that have no neighbour to draw a line to. */
function lonePoints(plot: uPlot, line: number): number[] {
  const values = Array.from(plot.data[line] ?? []);
  return values.flatMap((value, at) => (value != null && values[at - 1] == null && values[at + 1] == null ? at : []));
}

export function plotOptions(
  styleIndexes: number[],
  scale: Scale,
  zone: string,
  period: () => Period,
): Omit<uPlot.Options, "width"> {
  const style = getComputedStyle(document.documentElement);
  const css = (name: string): string => style.getPropertyValue(name);
  const axis: uPlot.Axis = {
    stroke: css("--muted"),
    font: `11px ${css("--sans")}`,
    grid: { stroke: css("--grid"), width: 1 },
    ticks: { show: false },
  };
  const timeTicks = (plot: uPlot): ReturnType<typeof ticks> => ticks(period(), Math.max(2, plot.width / 68), zone);
  const line = (styleIndex: number, alpha: number): uPlot.Series => {
    const { colour, dash } = strokeOf(styleIndex);
    return {
      stroke: css(colour),
      width: 1.5,
      alpha,
      dash: dash.map((length) => length * devicePixelRatio),
      points: { show: false, filter: lonePoints, size: 4, width: 0, fill: css(colour) },
    };
  };
  return {
    height: HEIGHT,
    padding: [8, 18, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: true, y: false, setScale: false, dist: 5 } },
    scales: {
      x: { time: false, range: () => [period().from, period().to] },
      y: { range: (_, least, greatest) => scale.range(least ?? 0, greatest ?? 0) },
    },
    axes: [
      {
        ...axis,
        size: 26,
        splits: (plot) => timeTicks(plot).map(({ time }) => time),
        values: (plot) => timeTicks(plot).map(({ label }) => label),
      },
      { ...axis, size: 50, space: 24, incrs: TICK_SPACINGS, values: (_, values) => values.map(scale.tick) },
    ],
    series: [{}, ...styleIndexes.flatMap((styleIndex) => [line(styleIndex, 0.25), line(styleIndex, 1)])],
  };
}
