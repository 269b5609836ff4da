import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { PARTIES } from "../../lib/findings";
import { counted } from "../../lib/format";
import { resolve, storedPeriod } from "../../lib/range";
import { pick, useUrlParams } from "../../lib/url";
import { FilterBar } from "../../parts/FilterBar";
import { Loaded } from "../../parts/Loaded";
import { NoCalls } from "../../parts/NoCalls";
import { Empty, Notice } from "../../parts/Notice";
import { operatorFilter } from "../../parts/siteFilters";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { ConformanceFrame } from "./ConformanceFrame";
import { FindingTable } from "./FindingTable";
import { loadRanking, type Ranking } from "./ranking";

export function FindingsPage(): ReactNode {
  const { site } = useAppContext();
  const [params] = useUrlParams();
  const { range, refetchInterval } = useRange();
  const { operator, sent_by } = pick(params, ["operator", "sent_by"]);
  const query = useQuery({
    queryKey: ["findings", range, operator, range === "all" && storedPeriod(site)],
    queryFn: ({ signal }) => loadRanking(resolve(range, site, Date.now()), operator, signal),
    placeholderData: keepPreviousData,
    refetchInterval,
  });
  return (
    <ConformanceFrame>
      <FilterBar filters={[operatorFilter(site), { name: "sent_by", label: "Sent by", options: PARTIES }]} />
      <Loaded query={query}>
        {(ranking) =>
          ranking.hasCalls || ranking.rows.length > 0 ? (
            <Findings ranking={ranking} sender={sent_by} />
          ) : (
            <NoCalls isFiltered={Boolean(operator)} />
          )
        }
      </Loaded>
    </ConformanceFrame>
  );
}

function Findings({ ranking, sender }: { ranking: Ranking; sender?: string }): ReactNode {
  const rows = ranking.rows.filter(({ sent_by }) => !sender || sent_by === sender);
  if (ranking.rows.length === 0) {
    return (
      <Empty title="No call in this time range departs from its profile">
        <p>
          Operators on the generic profile are not checked. To check one, give it a <code>profile</code> in the site
          file.
        </p>
      </Empty>
    );
  }
  return (
    <>
      {ranking.truncated && (
        <Notice tone="warn">
          Only the {ranking.rows.length} most frequent findings were loaded. Choose an operator or a shorter range.
        </Notice>
      )}
      {rows.length > 0 ? (
        <FindingTable rows={rows} />
      ) : (
        <Empty title="No finding is about this sender">
          <p>Clear the filter "Sent by" to see the other side's {counted(ranking.rows.length, "finding")}.</p>
        </Empty>
      )}
      <p className="muted small">
        A finding is a departure from the operator's interconnect profile, by our SBC (us) or by theirs (them).
        Operators on the generic profile are not checked. If you have agreed to set a rule aside, add it to the
        operator's <code>waivers</code> in the site file, like <code>waivers = ["forbidden_header X-Trace"]</code>.
      </p>
    </>
  );
}
