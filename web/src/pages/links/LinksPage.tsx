import "./links.css";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { periodParams, resolve, storedPeriod } from "../../lib/range";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { RangePicker } from "../../parts/RangePicker";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { OperatorLinks } from "./OperatorLinks";

/** Ranks an operator's links, so that those that need attention are listed first. */
function urgency({ links, warnings }: Schemas["OperatorLinks"]): number {
  if (links.some(({ state }) => state === "down")) return 3;
  if (links.some(({ outages }) => outages > 0)) return 2;
  return warnings.length > 0 ? 1 : 0;
}

export function LinksPage(): ReactNode {
  const { site } = useAppContext();
  const { range, refetchInterval } = useRange();
  const query = useQuery({
    queryKey: ["links", range, range === "all" && storedPeriod(site)],
    queryFn: ({ signal }) => {
      const query = periodParams(resolve(range, site, Date.now()));
      return body(api.GET("/api/v1/links", { params: { query }, signal }));
    },
    placeholderData: keepPreviousData,
    refetchInterval,
  });
  return (
    <Page title="Links" aside={<RangePicker />}>
      <Loaded query={query}>
        {({ rows }) =>
          rows.length === 0 ? (
            <Empty title="No operator is known">
              <p>Name your SBCs and your partners' trunks in the site file.</p>
            </Empty>
          ) : (
            [...rows]
              .sort((a, b) => urgency(b) - urgency(a))
              .map((row) => <OperatorLinks key={row.operator} row={row} />)
          )
        }
      </Loaded>
      <p className="muted small">
        A link is up (green) while its OPTIONS keep-alives get any response, and down (red) while they get none. After
        five minutes without a keep-alive its state is unknown (grey). Availability leaves that time out.
      </p>
    </Page>
  );
}
