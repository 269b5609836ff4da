import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useSearchParams } from "react-router";
import { api, body } from "../../api/client";
import { periodParams, resolve } from "../../lib/range";
import { pick, withParams } from "../../lib/url";
import { ArchivedDays } from "../../parts/ArchivedDays";
import { ExportMenu } from "../../parts/ExportMenu";
import { FilterBar } from "../../parts/FilterBar";
import { Card } from "../../parts/Page";
import { RangePicker } from "../../parts/RangePicker";
import { DIRECTION_FILTER, operatorFilter } from "../../parts/siteFilters";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";

export function NewExport({ onStart }: { onStart: () => void }): ReactNode {
  const { site, loadedAt } = useAppContext();
  const { range } = useRange();
  const search = {
    ...(range !== "all" && periodParams(resolve(range, site, loadedAt))),
    ...pick(useSearchParams()[0], ["operator", "direction"]),
  };
  const { from, to } = search;
  const archived = useQuery({
    queryKey: ["archived-days", from, to],
    queryFn: () => body(api.GET("/api/v1/cdrs", { params: { query: { from, to, limit: 1 } } })),
  }).data?.archived_days;
  return (
    <Card
      title="Export a period"
      aside="Every call, answered or not. For other conditions, export a search of the calls"
    >
      <div className="card-body filter-row spread">
        <FilterBar filters={[operatorFilter(site), DIRECTION_FILTER]} />
        <div className="row">
          <RangePicker />
          <ExportMenu
            label="Export"
            primary
            atEnd
            href={archived ? undefined : (format) => withParams("/api/v1/cdrs/export", { format, ...search })}
            onStart={onStart}
          />
        </div>
      </div>
      {archived && (
        <div className="card-body">
          <ArchivedDays days={archived}>Choose a range without them.</ArchivedDays>
        </div>
      )}
    </Card>
  );
}
