import "uplot/dist/uPlot.min.css";
import "./chart.css";
import {
  type CSSProperties,
  type KeyboardEvent,
  type ReactNode,
  useEffect,
  useEffectEvent,
  useRef,
  useState,
} from "react";
import uPlot from "uplot";
import { formatPeriod, type Period } from "../../lib/range";
import { floorTo, MINUTE } from "../../lib/zone";
import { useTheme } from "../../shell/theme";
import { drawBlind } from "./blind";
import { HEIGHT, plotData, plotOptions, type Scale, type Series } from "./plot";
import { Swatch } from "./strokes";

interface Props {
  label: string;
  zone: string;
  steps: Period[];
  series: Series[];
  blind: Period[];
  scale: Scale;
  /** A value in words, for the read-out. */
  describe: (series: number, step: number) => ReactNode;
  onZoom: (period: Period) => void;
  /** The series is passed too if the pointer is on one. */
  onOpen: (step: Period, series?: number) => void;
}

interface Pointer {
  step: number;
  series?: number;
  /** Where the read-out stands: beside the pointer, towards the middle of the window. */
  beside: CSSProperties;
}

/** The pointer counts as being on a value within this distance. */
const HIT_RADIUS_PX = 10;

/** Lines over time. Dragging zooms, and a click opens a step; so do the arrow keys and Enter. */
export function Chart({ label, zone, steps, series, blind, scale, describe, onZoom, onOpen }: Props): ReactNode {
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const [pointer, setPointer] = useState<Pointer>();
  const theme = useTheme();
  const styleIndexes = series.map(({ styleIndex }) => styleIndex).join();
  const period = useRef<Period>({ from: 0, to: 1 });

  const pointerOn = useEffectEvent((chart: uPlot): Pointer | undefined => {
    const { left = -1, top = -1 } = chart.cursor;
    if (left < 0) return undefined;
    const step = chart.posToIdx(left);
    const distances = series.map(({ values }) => {
      const value = values[step];
      return value == null ? Infinity : Math.abs(chart.valToPos(value, "y") - top);
    });
    const near = distances.filter((distance) => distance <= HIT_RADIUS_PX);
    // Where lines overlap, no single series is chosen, so the pointer selects them all.
    const nearest = near.filter((distance) => distance - Math.min(...near) < 1);
    const index = nearest.length === 1 ? distances.indexOf(Math.min(...near)) : undefined;
    const x = chart.over.offsetLeft + left;
    const isOnLeft = chart.over.getBoundingClientRect().left + left < window.innerWidth / 2;
    return { step, series: index, beside: isOnLeft ? { left: x + 16 } : { right: chart.width - x + 16 } };
  });
  const shade = useEffectEvent((chart: uPlot) => drawBlind(chart, blind));
  const zoom = useEffectEvent(onZoom);
  const open = (at?: Pointer): void => {
    const step = at && steps[at.step];
    if (step) onOpen(step, at.series);
  };
  const openUnder = useEffectEvent((chart: uPlot) => open(pointerOn(chart)));

  useEffect(() => {
    const element = holder.current;
    if (!element) return;
    const onSelect = (chart: uPlot): void => {
      const { left, width } = chart.select;
      if (width === 0) return;
      const minuteAt = (position: number): number => floorTo(chart.posToVal(position, "x"), MINUTE);
      chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      zoom({ from: minuteAt(left), to: minuteAt(left + width) + MINUTE });
    };
    const options = plotOptions(
      styleIndexes ? styleIndexes.split(",").map(Number) : [],
      scale,
      zone,
      () => period.current,
    );
    const hooks = {
      drawClear: [(chart: uPlot) => shade(chart)],
      setSelect: [onSelect],
      setCursor: [(chart: uPlot) => setPointer(pointerOn(chart))],
    };
    const chart = new uPlot({ ...options, width: element.clientWidth, hooks }, undefined, element);
    let pressedAt = 0;
    chart.over.addEventListener("mousedown", (event) => (pressedAt = event.clientX));
    chart.over.addEventListener("click", (event) => Math.abs(event.clientX - pressedAt) < 5 && openUnder(chart));
    const observer = new ResizeObserver(() => chart.setSize({ width: element.clientWidth, height: HEIGHT }));
    observer.observe(element);
    plot.current = chart;
    return () => {
      observer.disconnect();
      chart.destroy();
    };
  }, [styleIndexes, scale, zone, theme]);

  // Also fills a plot that the effect above has just made anew.
  useEffect(() => {
    period.current = { from: steps[0]?.from ?? 0, to: steps.at(-1)?.to ?? 1 };
    plot.current?.setData(plotData(steps, series));
  }, [steps, series, blind, scale, zone, theme]);

  const moveTo = (index: number): void => {
    const chart = plot.current;
    const step = steps[index];
    chart?.setCursor({ left: step ? chart.valToPos((step.from + step.to) / 2, "x") : -10, top: -2 * HIT_RADIUS_PX });
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const last = steps.length - 1;
    const at = pointer?.step ?? steps.length;
    const target = {
      ArrowLeft: Math.max(at - 1, 0),
      ArrowRight: Math.min(at + 1, last),
      Home: 0,
      End: last,
      Escape: -1,
    }[event.key];
    if (event.key === "Enter") open(pointer);
    if (target === undefined || event.altKey) return;
    event.preventDefault();
    moveTo(target);
  };

  const step = pointer && steps[pointer.step];
  return (
    <div
      className="chart"
      role="application"
      aria-label={`${label} over time. The arrow keys pick a step, and Enter opens its calls.`}
      tabIndex={0}
      onKeyDown={onKeyDown}
      onBlur={() => moveTo(-1)}
    >
      <div ref={holder} style={{ height: HEIGHT }} />
      <div aria-live="polite">
        {step && (
          <div className="read-out" style={pointer.beside}>
            <strong>{formatPeriod(step, zone)}</strong>
            {series.map(({ name, styleIndex }, index) => (
              <p key={styleIndex} className={index === pointer.series ? "near" : undefined}>
                <Swatch styleIndex={styleIndex} />
                <span>{name}</span>
                {describe(index, pointer.step)}
              </p>
            ))}
            {blind.some(({ from, to }) => from < step.to && to > step.from) && (
              <p className="muted">A probe was blind, so calls may be missing.</p>
            )}
          </div>
        )}
      </div>
    </div>
  );
}
