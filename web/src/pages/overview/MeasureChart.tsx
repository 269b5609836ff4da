import { type ReactNode, useMemo } from "react";
import { useNavigate } from "react-router";
import { counted } from "../../lib/format";
import { rangeParams } from "../../lib/range";
import { STEPS } from "../../lib/steps";
import { WITHOUT } from "../../lib/words";
import { Chart } from "../../parts/chart/Chart";
import { Card } from "../../parts/Page";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import type { Figures } from "./figures";
import type { Measure } from "./measures";
import { seriesOf } from "./series";
import { useCallsLink } from "./useCallsLink";

export function MeasureChart({ measure, figures }: { measure: Measure; figures: Figures }): ReactNode {
  const { site } = useAppContext();
  const { setRange } = useRange();
  const navigate = useNavigate();
  const callsLink = useCallsLink();
  const operators = useMemo(
    () => figures.operators.filter(({ total }) => measure.value(total) !== null),
    [figures, measure],
  );
  const { lines, soundFrom } = useMemo(
    () => seriesOf(measure, operators, figures.isPartial, figures.isBlind),
    [measure, operators, figures],
  );
  const describe = (series: number, step: number): ReactNode => {
    const row = operators[series]?.byStep[step];
    return (
      <>
        {measure.sample && <span className="muted">{counted(row ? measure.sample(row) : 0, "call")}</span>}
        <span className="read-value">{measure.format(lines[series]?.values[step] ?? null)}</span>
      </>
    );
  };
  const faint = measure.sample ? `under ${soundFrom} calls` : "where incomplete";
  const hasFaint = lines.some(({ isThin }) => isThin.includes(true));
  const note = `per ${STEPS[figures.step].words}${hasFaint ? `, faint ${faint}` : ""}`;
  return (
    <Card title={measure.name} aside={lines.length > 0 && note}>
      {lines.length === 0 ? (
        <p className="no-lines">No call in this range has such a score.</p>
      ) : (
        <Chart
          label={measure.name}
          zone={site.timezone}
          steps={figures.steps}
          series={lines}
          blind={figures.blind}
          scale={measure.scale}
          describe={describe}
          onZoom={setRange}
          onOpen={(step, series = -1) => {
            const line = operators[series];
            const operator = line && (line.code ?? WITHOUT);
            void navigate(callsLink({ ...rangeParams(step), ...measure.calls, ...(operator && { operator }) }));
          }}
        />
      )}
    </Card>
  );
}
