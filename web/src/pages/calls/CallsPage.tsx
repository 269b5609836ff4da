import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api, body } from "../../api/client";
import type { CallQuery } from "../../api/types";
import { periodParams, resolve } from "../../lib/range";
import { pick, useUrlParams, withParams } from "../../lib/url";
import { ArchivedDays } from "../../parts/ArchivedDays";
import { ExpiredDays } from "../../parts/ExpiredDays";
import { ExportMenu } from "../../parts/ExportMenu";
import { FilterBar } from "../../parts/FilterBar";
import { NoCalls } from "../../parts/NoCalls";
import { ErrorNotice, Loading } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { Pager } from "../../parts/Pager";
import { RangePicker } from "../../parts/RangePicker";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { ImportReport } from "../import/ImportReport";
import { useImport } from "../import/imports";
import { SiteLink } from "../site/SiteLink";
import { CallTable } from "./CallTable";
import { FilterChip } from "./FilterChip";
import { FINDING_PARAMS, FindingChips } from "./FindingChips";
import { mainFilters, moreFilters } from "./filters";
import { QUALITY_PARAMS, QualityChips } from "./QualityChips";

export function CallsPage(): ReactNode {
  const { site, user } = useAppContext();
  const [params] = useUrlParams();
  const { range, refetchInterval } = useRange();
  const main = mainFilters(site);
  const more = moreFilters(site);
  const linked = ["import", ...FINDING_PARAMS, ...QUALITY_PARAMS];
  const conditions = pick(params, [...linked, ...[...main, ...more].map(({ name }) => name)]);
  const cursor = params.get("cursor") ?? undefined;
  const job = useImport(user.role === "admin" ? conditions.import : undefined).data;

  const { data, error, isPending, isPlaceholderData } = useQuery({
    queryKey: ["calls", range, conditions, cursor],
    queryFn: async ({ signal }) => {
      const search = { ...conditions, ...(range !== "all" && periodParams(resolve(range, site, Date.now()))) };
      // The values are as they were typed. The server checks them, and says which one is wrong.
      const query = { ...search, cursor } as CallQuery;
      return { search, ...(await body(api.GET("/api/v1/cdrs", { params: { query }, signal }))) };
    },
    placeholderData: keepPreviousData,
    refetchInterval: cursor ? false : refetchInterval,
  });

  const tools = (
    <div className="row">
      <RangePicker />
      <ExportMenu
        label="Export"
        note="Every call of this search, not only this page."
        atEnd
        href={
          data?.rows.length && !isPlaceholderData && !data.archived_days
            ? (format) => withParams("/api/v1/cdrs/export", { format, ...data.search })
            : undefined
        }
      />
    </div>
  );
  return (
    <Page title="Calls" aside={tools}>
      <FilterBar filters={main} more={more} linked={linked}>
        {conditions.import && <FilterChip name="import" text={`Import: ${job?.name ?? conditions.import}`} />}
        <FindingChips />
        <QualityChips />
        {conditions.flag === "unknown_peer" && <SiteLink />}
      </FilterBar>
      {job && <ImportReport job={job} />}
      <ErrorNotice error={error} />
      {isPending && <Loading />}
      {data && (
        <div className={isPlaceholderData ? "stack stale" : "stack"} aria-busy={isPlaceholderData}>
          <ExpiredDays days={data.expired_days}>The search cannot find their calls.</ExpiredDays>
          <ArchivedDays days={data.archived_days}>
            The search does not find their calls, and an export needs a range without them.
          </ArchivedDays>
          {data.rows.length === 0 && !cursor ? (
            <NoCalls isFiltered={Object.keys(conditions).length > 0} />
          ) : (
            <>
              <div className="card">
                <CallTable calls={data.rows} zone={site.timezone} />
              </div>
              <Pager count={data.rows.length} next={data.next_cursor} busy={isPlaceholderData} />
            </>
          )}
        </div>
      )}
    </Page>
  );
}
