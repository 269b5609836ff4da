import type { ReactNode } from "react";
import type { FigureInfo } from "../../../api/types";
import { isOfCalls, UNIT_SIGNS } from "../../../lib/figures";
import { DIMENSIONS } from "../../../lib/words";
import { LinesField } from "../../../parts/fields";
import { operatorOptions } from "../../../parts/siteFilters";
import { useAppContext } from "../../../shell/context";
import { ChoiceBlank, NumberBlank } from "./blanks";
import { baselinesOf, type Draft, sampleNoun, withFigure } from "./draft";
import { BASELINES, hasWindow } from "./words";

const GROUPS = {
  ...Object.fromEntries(Object.keys(DIMENSIONS).map((name) => [name, `each ${name}`])),
  total: "all calls together",
};
const DIRECTIONS = { "": "all calls", incoming: "incoming calls", outgoing: "outgoing calls" };

interface Props {
  draft: Draft;
  figures: FigureInfo[];
  onChange: (draft: Draft) => void;
}

export function RuleSentence({ draft, figures, onChange }: Props): ReactNode {
  const { site } = useAppContext();
  const { info } = draft;
  const bind = <Key extends keyof Draft>(key: Key): { value: Draft[Key]; onChange: (value: Draft[Key]) => void } => ({
    value: draft[key],
    onChange: (value) => onChange({ ...draft, [key]: value }),
  });
  const baselines = baselinesOf(info).map((baseline): [string, string] => [
    baseline,
    baseline === "value" ? `${UNIT_SIGNS[info.unit]} (a fixed limit)` : `× ${BASELINES[baseline]}`,
  ]);
  const operator = (
    <ChoiceBlank label="Operator" options={{ "": "every operator", ...operatorOptions(site) }} {...bind("operator")} />
  );
  return (
    <div className="sentence">
      <p>
        Alert when
        <ChoiceBlank
          label="Figure"
          options={Object.fromEntries(figures.map(({ figure, label }) => [figure, label]))}
          value={info.figure}
          onChange={(name) => onChange(withFigure(draft, figures.find(({ figure }) => figure === name) ?? info))}
        />
        is
        <ChoiceBlank label="Condition" options={{ above: "above", below: "below" }} {...bind("condition")} />
        <NumberBlank label="Threshold" {...bind("threshold")} />
        {baselines.length === 1 ? (
          UNIT_SIGNS[info.unit]
        ) : (
          <ChoiceBlank
            label="Compared with"
            options={Object.fromEntries(baselines)}
            value={draft.against}
            onChange={(against) => onChange({ ...draft, against, threshold: "" })}
          />
        )}
      </p>
      {hasWindow(info) && (
        <p>
          over the last <NumberBlank label="Window in minutes" {...bind("window")} /> minutes,
          {sampleNoun(info) && (
            <>
              {" "}
              on at least <NumberBlank label="Minimum sample" {...bind("sample")} /> {sampleNoun(info)},
            </>
          )}
        </p>
      )}
      <p>
        and stays so for <NumberBlank label="Duration in minutes" {...bind("duration")} /> minutes.
      </p>
      <p>
        {isOfCalls(info) ? (
          <>
            Watch <ChoiceBlank label="Direction" options={DIRECTIONS} {...bind("direction")} /> with {operator} and
            judge <ChoiceBlank label="Grouping" options={GROUPS} {...bind("group_by")} />
          </>
        ) : info.of === "probe" ? (
          "Judge each probe."
        ) : info.of === "server" ? (
          "Judge the server."
        ) : (
          <>
            {info.of === "link" ? "Judge each link of" : "Judge"} {operator}
          </>
        )}
      </p>
      {isOfCalls(info) && (
        <LinesField
          label="Only calls to these destinations"
          hint="Classes like mobile, premium or emergency, and calling codes like +49. Empty for all."
          {...bind("destinations")}
        />
      )}
      <div className="notice plain small">
        <strong>{info.label}:</strong> {info.definition}
        {draft.against === "usual" && " The usual is the median of the same hour on the seven days before."}
      </div>
    </div>
  );
}
