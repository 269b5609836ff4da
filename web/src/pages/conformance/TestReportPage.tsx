import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { counted, decimal } from "../../lib/format";
import { periodParams, resolve, storedPeriod } from "../../lib/range";
import { useUrlParams, withParams } from "../../lib/url";
import { Download } from "../../parts/Download";
import { SelectField } from "../../parts/fields";
import { Loaded } from "../../parts/Loaded";
import { NoCalls } from "../../parts/NoCalls";
import { Empty } from "../../parts/Notice";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { ConformanceFrame } from "./ConformanceFrame";
import { ScenarioTable } from "./ScenarioTable";

export function TestReportPage(): ReactNode {
  const { site } = useAppContext();
  const [params, change] = useUrlParams();
  const operator = params.get("operator") ?? "";
  const codes = site.operators.map(({ code }) => code).sort();
  return (
    <ConformanceFrame>
      <div className="report-operator">
        <SelectField
          label="Operator"
          options={{ "": "Choose an operator", ...Object.fromEntries(codes.map((code) => [code, code])) }}
          value={operator}
          onChange={(operator) => change({ operator })}
        />
      </div>
      {operator ? (
        <LoadedReport operator={operator} />
      ) : (
        <Empty title={codes.length > 0 ? "Choose an operator" : "The site file names no operator"}>
          <p>
            The report judges one operator's calls in the time range against the scenarios of an interconnect test. Make
            the test calls, then set the range to when you made them.
          </p>
        </Empty>
      )}
    </ConformanceFrame>
  );
}

/** The report does not refresh by itself, because it reads every call in the range. */
function LoadedReport({ operator }: { operator: string }): ReactNode {
  const { site } = useAppContext();
  const { range } = useRange();
  const query = useQuery({
    queryKey: ["test-report", operator, range, range === "all" && storedPeriod(site)?.from],
    queryFn: ({ signal }) => {
      const params = { path: { operator }, query: periodParams(resolve(range, site, Date.now())) };
      return body(api.GET("/api/v1/test-reports/{operator}", { params, signal }));
    },
    placeholderData: keepPreviousData,
    refetchOnWindowFocus: false,
  });
  return (
    <Loaded query={query}>
      {(report) =>
        report.calls + report.partial_calls > 0 ? (
          <Report report={report} onRefresh={() => void query.refetch()} isBusy={query.isFetching} />
        ) : (
          <NoCalls isFiltered />
        )
      }
    </Loaded>
  );
}

interface Props {
  report: Schemas["TestReport"];
  isBusy: boolean;
  onRefresh: () => void;
}

function Report({ report, isBusy, onRefresh }: Props): ReactNode {
  const { operator, from, to, calls, partial_calls, codecs, scenarios } = report;
  const pdf = withParams(`/api/v1/test-reports/${encodeURIComponent(operator)}/pdf`, { from, to });
  const failing = scenarios.filter(({ incoming, outgoing }) => incoming?.failed || outgoing?.failed).length;
  return (
    <>
      <div className="row spread">
        <div>
          <strong>
            {counted(calls, "call")} judged. Scenarios with a failed call: {failing} of {scenarios.length}.
          </strong>
          <p className="muted small">
            {codecs.length > 0 && `Codecs agreed on: ${codecs.join(", ")}. `}
            {partial_calls > 0 && `Calls left out because their INVITE was not captured: ${decimal(partial_calls)}.`}
          </p>
        </div>
        <div className="row">
          <button type="button" disabled={isBusy} onClick={onRefresh}>
            Refresh
          </button>
          <Download primary href={pdf}>
            Download the report (PDF)
          </Download>
        </div>
      </div>
      <ScenarioTable scenarios={scenarios} />
      <p className="muted small">
        A call also fails if the network did not deliver it, or if a message of either side departs from the profile.
      </p>
    </>
  );
}
