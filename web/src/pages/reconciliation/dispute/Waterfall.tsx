import "./waterfall.css";
import type { CSSProperties, ReactNode } from "react";
import { Link } from "react-router";
import { exact, sign, signed, toCents } from "../../../lib/money";
import { comparedLink } from "../address";
import type { View } from "../queries";
import { favour, wordsFor } from "../words";
import { type Bar, bars, type Measure, type Stage } from "./bridge";

interface Props {
  view: View;
  stages: Stage[];
  measure: Measure;
}

/** For the eye and the mouse. The table under it has the same figures and links. */
export function Waterfall({ view, stages, measure }: Props): ReactNode {
  const { direction, currency } = view;
  const { cost } = wordsFor(direction);
  const plot = bars(stages, measure);
  const unit = measure === "amount" ? currency : "s";
  const tone = (theirsMinusOurs: number): string => ({ [cost]: "cost", [-cost]: "gain" })[theirsMinusOurs] ?? "total";
  const column = ({ stage, low, high, end }: Bar): ReactNode => {
    const { kind, name, meaning, which } = stage;
    const figure = measure === "amount" ? toCents(stage.amount) : Number(stage.seconds).toFixed(0);
    const fill = kind === "difference" ? tone(-sign(stage[measure])) : kind;
    const content = (
      <>
        <span className="waterfall-plot" style={{ "--low": low, "--high": high, "--end": end } as CSSProperties}>
          <strong>
            {kind === "total" ? exact(figure) : signed(figure)} <span className="muted">{unit}</span>
          </strong>
          <span className={`waterfall-bar ${fill}${kind === "total" && plot.isCut ? " cut" : ""}`} />
        </span>
        <span className="waterfall-name">{name}</span>
      </>
    );
    return which ? (
      <Link key={name} to={comparedLink(view, which)} tabIndex={-1} title={meaning}>
        {content}
      </Link>
    ) : (
      <div key={name}>{content}</div>
    );
  };
  const key = (tone: string, words: string): ReactNode => (
    <span>
      <span className={`waterfall-key ${tone}`} /> {words}
    </span>
  );
  return (
    <figure className="waterfall">
      <div className="waterfall-columns" aria-hidden="true">
        {plot.bars.map(column)}
      </div>
      <figcaption className="muted small">
        {key(tone(1), `Down: they count more, ${favour(1, direction).toLowerCase()}`)}
        {key(tone(-1), `Up: they count less, ${favour(-1, direction).toLowerCase()}`)}
        {stages.some(({ kind }) => kind === "weak") && key("weak", "Striped: our own record is not certain")}
        {plot.isCut && (
          <span>The axis does not start at zero: both totals are cut short, so that the steps can be seen.</span>
        )}
      </figcaption>
    </figure>
  );
}
