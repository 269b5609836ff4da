import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api, body } from "../../api/client";
import { periodParams, resolve } from "../../lib/range";
import { withParams } from "../../lib/url";
import { BlindTimes } from "../../parts/BlindTimes";
import { Download } from "../../parts/Download";
import { ExpiredDays } from "../../parts/ExpiredDays";
import { Loaded } from "../../parts/Loaded";
import { NoCalls } from "../../parts/NoCalls";
import { RangePicker } from "../../parts/RangePicker";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { FateReport } from "./FateReport";
import { SealsFrame } from "./SealsFrame";

export function CompletenessPage(): ReactNode {
  const { site } = useAppContext();
  const { range } = useRange();
  const query = useQuery({
    queryKey: ["completeness", range],
    queryFn: ({ signal }) => {
      const query = periodParams(resolve(range, site, Date.now()));
      return body(api.GET("/api/v1/completeness", { params: { query }, signal }));
    },
    placeholderData: keepPreviousData,
    // The report does not refresh by itself, because it reads every record in the range.
    refetchOnWindowFocus: false,
  });
  const { from, to } = query.data ?? {};
  const tools = (
    <div className="row">
      <RangePicker />
      {from && <Download href={withParams("/api/v1/completeness/download", { from, to })}>CSV</Download>}
    </div>
  );
  return (
    <SealsFrame aside={tools}>
      <Loaded query={query}>
        {(report) => (
          <>
            <ExpiredDays days={report.expired_days}>They count as expired while their sums are kept.</ExpiredDays>
            {report.rows.length > 0 ? <FateReport report={report} /> : <NoCalls isFiltered={false} />}
            <BlindTimes blind={report.blind} />
          </>
        )}
      </Loaded>
    </SealsFrame>
  );
}
