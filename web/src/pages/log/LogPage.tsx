import "./log.css";
import { keepPreviousData, useMutation, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useSearchParams } from "react-router";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { periodParams, resolve } from "../../lib/range";
import { pick } from "../../lib/url";
import { type Filter, FilterBar } from "../../parts/FilterBar";
import { JobProgress } from "../../parts/JobProgress";
import { Loaded } from "../../parts/Loaded";
import { Empty, ErrorNotice } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { Pager } from "../../parts/Pager";
import { RangePicker } from "../../parts/RangePicker";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { LogTable } from "./LogTable";
import { LogVerdict } from "./LogVerdict";

const KINDS: Record<Schemas["LogKind"], string> = {
  sign_in: "Sign-ins",
  search: "Searches and opened messages",
  export: "Downloads",
  change: "Changes",
};

const FILTERS: Filter[] = [
  { name: "kind", label: "Kind", options: KINDS },
  { name: "actor", label: "Who", placeholder: "The whole name", wide: true },
  { name: "text", label: "What", placeholder: "e.g. settle Alfa", wide: true },
];

export function LogPage(): ReactNode {
  const { site } = useAppContext();
  const { range, refetchInterval } = useRange();
  const conditions = pick(useSearchParams()[0], ["cursor", ...FILTERS.map(({ name }) => name)]);
  const query = useQuery({
    queryKey: ["log", range, conditions],
    queryFn: ({ signal }) => {
      const query = { ...conditions, ...(range !== "all" && periodParams(resolve(range, site, Date.now()))) };
      return body(api.GET("/api/v1/log", { params: { query }, signal }));
    },
    placeholderData: keepPreviousData,
    refetchInterval: conditions.cursor ? false : refetchInterval,
  });
  const check = useMutation({ mutationFn: () => body(api.GET("/api/v1/log/verification")) });
  const tools = (
    <div className="row">
      <RangePicker ofCalls={false} />
      <button
        type="button"
        className="primary"
        aria-disabled={check.isPending}
        onClick={() => check.isPending || check.mutate()}
      >
        Verify the log
      </button>
    </div>
  );
  return (
    <Page title="Log" aside={tools}>
      {check.isPending && <JobProgress label="Verifying the log" />}
      <ErrorNotice error={check.error} />
      {check.data && <LogVerdict check={check.data} />}
      <FilterBar filters={FILTERS} />
      <Loaded query={query}>
        {({ rows, next_cursor }) =>
          rows.length === 0 && !conditions.cursor ? (
            <Empty title="No event fits">
              <p>Widen the time range, or clear the filters.</p>
            </Empty>
          ) : (
            <>
              <LogTable entries={rows} />
              <Pager count={rows.length} next={next_cursor} busy={query.isPlaceholderData} noun="event" />
            </>
          )
        }
      </Loaded>
    </Page>
  );
}
