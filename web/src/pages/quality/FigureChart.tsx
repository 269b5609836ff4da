import { type ReactNode, useMemo } from "react";
import { useNavigate } from "react-router";
import type { FigureInfo } from "../../api/types";
import { sampleOf, sampleWords, show, UNIT_SIGNS } from "../../lib/figures";
import { rangeParams } from "../../lib/range";
import { STEPS } from "../../lib/steps";
import { weekEarlier } from "../../lib/timeline";
import { BlindKey } from "../../parts/chart/blind";
import { Chart } from "../../parts/chart/Chart";
import type { Scale, Series } from "../../parts/chart/plot";
import { AMOUNT_SCALE, COUNT_SCALE, MOS_SCALE, RATIO_SCALE } from "../../parts/chart/scales";
import { Swatch } from "../../parts/chart/strokes";
import { Loaded } from "../../parts/Loaded";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { type Compared, type History, useHistory } from "./queries";
import { useCallsLink } from "./selection";
import { lineOf } from "./series";

const SCALES: Partial<Record<FigureInfo["unit"], Scale>> = { count: COUNT_SCALE, ratio: RATIO_SCALE, score: MOS_SCALE };
const NOW = { name: "This range", styleIndex: 0 };
const BEFORE = { name: "A week earlier", styleIndex: 4 };

const hasFaint = ({ values, isThin }: Series): boolean => values.some((value, at) => value !== null && isThin[at]);

export function FigureChart({ info }: { info: FigureInfo }): ReactNode {
  return <Loaded query={useHistory(info.of === "load")}>{(history) => <Lines info={info} {...history} />}</Loaded>;
}

function Lines({ info, now, before }: { info: FigureInfo } & Compared<History>): ReactNode {
  const { site, loadedAt } = useAppContext();
  const { setRange } = useRange();
  const navigate = useNavigate();
  const callsLink = useCallsLink();
  const series = useMemo(() => {
    const observed = { from: Date.parse(site.calls_from ?? ""), to: loadedAt };
    return [
      { ...NOW, ...lineOf(info, now, observed) },
      { ...BEFORE, ...lineOf(info, before, observed) },
    ];
  }, [info, now, before, site.calls_from, loadedAt]);
  const unit = info.unit === "ratio" ? "" : UNIT_SIGNS[info.unit];
  return (
    <div>
      <Chart
        label={info.label}
        zone={site.timezone}
        steps={now.steps}
        series={series}
        blind={now.blind}
        scale={SCALES[info.unit] ?? AMOUNT_SCALE}
        describe={(line, step) => (
          <>
            <span className="muted">{sampleWords(info, sampleOf(info, (line === 0 ? now : before).rows[step]))}</span>
            <span className="read-value">{show(info.unit, series[line]?.values[step])}</span>
          </>
        )}
        onZoom={setRange}
        onOpen={(step, line) => {
          const period = line === 1 ? weekEarlier(step, site.timezone) : step;
          void navigate(callsLink({ ...rangeParams(period), ...(info.bad_calls ?? info.calls) }));
        }}
      />
      <div className="card-body row small chart-key">
        {[NOW, BEFORE].map(({ name, styleIndex }) => (
          <span key={styleIndex} className="row">
            <Swatch styleIndex={styleIndex} />
            {name}
          </span>
        ))}
        <BlindKey blind={now.blind} />
        <span className="muted chart-note">
          {unit && `in ${unit}, `}per {STEPS[now.step].words}
          {series.some(hasFaint) && ", faint on little data"}
        </span>
      </div>
    </div>
  );
}
