import { type ReactNode, useState } from "react";
import { formatPeriod, type Period, type Preset, PRESETS, type Range, resolve } from "../lib/range";
import { floorTo, formatTime, MINUTE, parseTime } from "../lib/zone";
import { useAppContext } from "../shell/context";
import { Icon } from "./Icon";
import { Notice } from "./Notice";
import { usePanel } from "./usePanel";
import { useRange } from "./useRange";

/** `ofCalls` is false on pages where the range selects something other than calls. */
export function RangePicker({ ofCalls = true }: { ofCalls?: boolean }): ReactNode {
  const { site, loadedAt } = useAppContext();
  const { range, setRange } = useRange();
  const { isOpen, close, frame, opener } = usePanel();
  const presets = ofCalls ? PRESETS : { ...PRESETS, all: "All time" };
  const period = resolve(range, site, loadedAt);
  const length = period.to - period.from;

  const choose = (chosen: Range): void => {
    setRange(chosen);
    close();
  };
  const move = (start: number, end: number): void => setRange({ from: period.from + start, to: period.to + end });
  const half = floorTo(length / 2, MINUTE) || MINUTE;

  return (
    <div className="range-picker" {...frame}>
      <div className="joined">
        <button type="button" aria-label="Earlier" title="Earlier" onClick={() => move(-length, -length)}>
          <Icon name="left" />
        </button>
        <button type="button" {...opener}>
          <Icon name="clock" />
          <span className="unseen">Time range: </span>
          {typeof range === "string" ? presets[range] : formatPeriod(range, site.timezone)}
          <span className="muted">{site.timezone}</span>
          <Icon name="down" />
        </button>
        {isOpen && (
          <div className="range-panel" role="group" aria-label="Choose a time range">
            <PeriodForm period={period} zone={site.timezone} ofCalls={ofCalls} onApply={choose} />
            <div className="presets">
              {(Object.keys(PRESETS) as Preset[]).map((preset) => (
                <button key={preset} type="button" aria-pressed={preset === range} onClick={() => choose(preset)}>
                  {presets[preset]}
                </button>
              ))}
            </div>
          </div>
        )}
        <button type="button" aria-label="Later" title="Later" onClick={() => move(length, length)}>
          <Icon name="right" />
        </button>
        <button type="button" aria-label="Zoom out" title="Zoom out" onClick={() => move(-half, half)}>
          <Icon name="zoomOut" />
        </button>
      </div>
    </div>
  );
}

function PeriodForm(props: {
  period: Period;
  zone: string;
  ofCalls: boolean;
  onApply: (period: Period) => void;
}): ReactNode {
  const { zone, ofCalls, onApply } = props;
  const [initial] = useState(props.period);
  const [isWrong, setWrong] = useState(false);
  const shown = (end: keyof Period): string => formatTime(initial[end], zone, "minute").replace(" ", "T");
  const apply = (form: FormData): void => {
    // An untouched field keeps its instant, because its clock time is ambiguous in the hour that repeats.
    const read = (end: keyof Period): number | undefined =>
      form.get(end) === shown(end) ? initial[end] : parseTime(form.get(end) as string, zone);
    const from = read("from");
    const to = read("to");
    if (from !== undefined && to !== undefined && from < to) onApply({ from, to });
    else setWrong(true);
  };
  return (
    <form
      className="stack"
      onSubmit={(event) => {
        event.preventDefault();
        apply(new FormData(event.currentTarget));
      }}
    >
      {(["from", "to"] as const).map((end) => (
        <label key={end} className="field">
          {end === "from" ? "From" : "Up to"}
          <input
            type="datetime-local"
            name={end}
            required
            min="1970-01-01T00:00"
            max="9998-01-01T00:00"
            defaultValue={shown(end)}
          />
        </label>
      ))}
      <p className="muted small">
        Times are in {zone}.{ofCalls && " A call counts at its answer, or at its set-up if unanswered."}
      </p>
      {isWrong && <Notice tone="bad">Choose an end that comes after the start.</Notice>}
      <button className="primary">Apply</button>
    </form>
  );
}
