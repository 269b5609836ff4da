import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useSearchParams } from "react-router";
import { figuresQuery } from "../../api/figures";
import type { FigureInfo, QosRow, Site } from "../../api/types";
import { isOfCalls } from "../../lib/figures";
import { pick } from "../../lib/url";
import { NUMBER_CLASSES } from "../../lib/words";
import { formatTime } from "../../lib/zone";
import { type Filter, FilterBar } from "../../parts/FilterBar";
import { Loaded } from "../../parts/Loaded";
import { NoCalls } from "../../parts/NoCalls";
import { Card } from "../../parts/Page";
import { RangePicker } from "../../parts/RangePicker";
import { siteFilters, trunkFilter } from "../../parts/siteFilters";
import { useAppContext } from "../../shell/context";
import { Causes } from "./Causes";
import { Definitions } from "./Definitions";
import { FigureChart } from "./FigureChart";
import { FigureTable } from "./FigureTable";
import { GroupTable } from "./GroupTable";
import { MosDistribution } from "./MosDistribution";
import { QualityFrame } from "./QualityFrame";
import { useGroups } from "./queries";
import { FILTER_PARAMS } from "./selection";

function filters(site: Site): Filter[] {
  return [
    ...siteFilters(site),
    trunkFilter("trunk", "Trunk", site),
    {
      name: "destination",
      label: "Destination",
      placeholder: "mobile, +49",
      wide: true,
      suggestions: Object.keys(NUMBER_CLASSES),
    },
    { name: "codec", label: "Codec", placeholder: "e.g. PCMA" },
  ];
}

export function QualityPage(): ReactNode {
  const { site } = useAppContext();
  const isFiltered = Object.keys(pick(useSearchParams()[0], FILTER_PARAMS)).length > 0;
  const figures = useQuery(figuresQuery);
  const totals = useGroups("total", true);
  return (
    <QualityFrame aside={<RangePicker />}>
      <FilterBar filters={filters(site)} />
      <Loaded query={totals}>
        {({ now: [now], before: [before] }) =>
          now ? (
            <Loaded query={figures}>
              {(all) => <Figures figures={all.filter(isOfCalls)} now={now} before={before} />}
            </Loaded>
          ) : (
            <NoCalls isFiltered={isFiltered} />
          )
        }
      </Loaded>
    </QualityFrame>
  );
}

function Figures({ figures, now, before }: { figures: FigureInfo[]; now: QosRow; before?: QosRow }): ReactNode {
  const { timezone } = useAppContext().site;
  const [params] = useSearchParams();
  const find = (name: string | null): FigureInfo | undefined => figures.find(({ figure }) => figure === name);
  const chosen = find(params.get("figure")) ?? find("asr");
  if (!chosen) return null;
  // A range has one busy hour, which is the peak of its traffic.
  const isBusyHour = chosen.figure === "busy_hour_erlangs";
  const charted = (isBusyHour && find("erlangs")) || chosen;
  return (
    <>
      <div className="quality-columns">
        <FigureTable figures={figures} chosen={chosen} now={now} before={before} />
        <div className="stack">
          <Card title={chosen.label}>
            <p className="card-body muted definition">
              {chosen.definition}
              {isBusyHour &&
                now.busy_hour_start &&
                ` It began at ${formatTime(now.busy_hour_start, timezone, "minute")}.`}
            </p>
            <FigureChart info={charted} />
          </Card>
          <GroupTable info={chosen} />
          <Causes />
        </div>
        <MosDistribution band="narrowband" classes={now.mos_distribution} />
        <MosDistribution band="wideband" classes={now.mos_wideband_distribution} />
      </div>
      <Definitions figures={figures} />
    </>
  );
}
