import "./overview.css";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { resolve, storedPeriod } from "../../lib/range";
import { pick, useUrlParams } from "../../lib/url";
import { BlindKey } from "../../parts/chart/blind";
import { FilterBar } from "../../parts/FilterBar";
import { NoCalls } from "../../parts/NoCalls";
import { ErrorNotice, Loading } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { RangePicker } from "../../parts/RangePicker";
import { siteFilters } from "../../parts/siteFilters";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { AlertBanner } from "../alerts/AlertBanner";
import { loadFigures } from "./figures";
import { Legend } from "./Legend";
import { MeasureChart } from "./MeasureChart";
import { MEASURES } from "./measures";
import { OperatorTable } from "./OperatorTable";
import { Definitions, Totals } from "./Totals";
import { FILTER_PARAMS } from "./useCallsLink";

export function OverviewPage(): ReactNode {
  const { site } = useAppContext();
  const [params] = useUrlParams();
  const { range, refetchInterval } = useRange();
  const filters = pick(params, FILTER_PARAMS);
  const { data, error, isPending, isPlaceholderData } = useQuery({
    queryKey: ["overview", range, filters, range === "all" && storedPeriod(site)],
    queryFn: ({ signal }) => loadFigures(resolve(range, site, Date.now()), filters, site, signal),
    placeholderData: keepPreviousData,
    refetchInterval,
  });

  return (
    <Page title="Overview" aside={<RangePicker />}>
      <AlertBanner />
      <FilterBar filters={siteFilters(site)} />
      <ErrorNotice error={error} />
      {isPending && <Loading />}
      {data && !data.total && <NoCalls isFiltered={Object.keys(filters).length > 0} />}
      {data?.total && (
        <div className={isPlaceholderData ? "stack stale" : "stack"} aria-busy={isPlaceholderData}>
          <Totals total={data.total} />
          <div className="row spread">
            <div className="row">
              <Legend operators={data.operators} />
              <BlindKey blind={data.blind} />
            </div>
            <p className="muted small">
              Drag across a chart to zoom, or click a point for its calls. Times are in {site.timezone}.
            </p>
          </div>
          <div className="charts">
            {MEASURES.map((measure) => (
              <MeasureChart key={measure.name} measure={measure} figures={data} />
            ))}
          </div>
          <OperatorTable operators={data.operators} total={data.total} />
          <Definitions />
        </div>
      )}
    </Page>
  );
}
