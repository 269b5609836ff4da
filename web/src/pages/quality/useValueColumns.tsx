import type { ReactNode } from "react";
import { Link } from "react-router";
import type { FigureInfo, QosRow } from "../../api/types";
import { sampleOf, sampleWords, show, valueOf } from "../../lib/figures";
import { NONE } from "../../lib/format";
import { type Period, rangeParams, resolve } from "../../lib/range";
import { weekEarlier } from "../../lib/timeline";
import type { Changes } from "../../lib/url";
import { HOUR } from "../../lib/zone";
import type { Column } from "../../parts/Table";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { isWorse } from "./change";
import type { Compared } from "./queries";
import { useCallsLink } from "./selection";

export interface Reading extends Partial<Compared<QosRow>> {
  info: FigureInfo;
  /** Narrows the page's calls to those of this row. */
  conditions?: Changes;
}

function busyHour({ figure }: FigureInfo, row?: QosRow): Period | undefined {
  if (figure !== "busy_hour_erlangs" || !row?.busy_hour_start) return undefined;
  const from = Date.parse(row.busy_hour_start);
  return { from, to: from + HOUR };
}

/** A figure's value, that of a week earlier, and its sample. Each opens its calls. */
export function useValueColumns(): Column<Reading>[] {
  const { site, loadedAt } = useAppContext();
  const earlier = weekEarlier(resolve(useRange().range, site, loadedAt), site.timezone);
  const callsLink = useCallsLink();
  const none = <span className="muted">{NONE}</span>;
  const value = ({ info, conditions }: Reading, row?: QosRow, period?: Period): ReactNode => {
    if (valueOf(info, row) === null) return none;
    const range = busyHour(info, row) ?? period;
    return (
      <Link
        to={callsLink({ ...conditions, ...(info.bad_calls ?? info.calls), ...(range && rangeParams(range)) })}
        title={info.bad_calls ? "Opens the calls that spoil it" : "Opens the calls behind it"}
      >
        {show(info.unit, valueOf(info, row))}
      </Link>
    );
  };
  return [
    {
      heading: "Value",
      kind: "figure",
      cell: (reading) => (
        <>
          {isWorse(reading.info, reading.now, reading.before) && (
            <span className="badge bad" title="Far worse than a week earlier">
              Worse
            </span>
          )}{" "}
          <strong>{value(reading, reading.now)}</strong>
        </>
      ),
    },
    {
      heading: "Week earlier",
      hint: "The same local times, seven days before",
      kind: "figure",
      cell: (reading) => value(reading, reading.before, earlier),
    },
    {
      heading: "Sample",
      hint: "What the value rests on",
      kind: "figure",
      cell: ({ info, now, conditions }) =>
        sampleOf(info, now) === 0 ? (
          none
        ) : (
          <Link className="muted" to={callsLink({ ...conditions, ...info.calls })}>
            {sampleWords(info, sampleOf(info, now))}
          </Link>
        ),
    },
  ];
}
