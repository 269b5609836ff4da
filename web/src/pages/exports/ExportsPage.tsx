import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Card, Page } from "../../parts/Page";
import { useWorkplace } from "../../shell/context";
import { OVERSEERS } from "../access/roles";
import { BUSY_MS } from "../books/queries";
import { ExportTable } from "./ExportTable";
import { NewExport } from "./NewExport";

/** A page cannot see a download end, so for this long after its start the list looks more often. */
const WATCH_MS = 30_000;

export function ExportsPage(): ReactNode {
  const { site, user } = useWorkplace();
  const [startedAt, setStartedAt] = useState(0);
  const query = useQuery({
    queryKey: ["exports"],
    queryFn: async ({ signal }) => (await body(api.GET("/api/v1/exports", { signal }))).rows,
    refetchInterval: () => (Date.now() < startedAt + WATCH_MS ? BUSY_MS : REFRESH_MS),
  });
  const whose = OVERSEERS.includes(user.role) ? "Everybody's" : "Your own";
  return (
    <Page title="Exports">
      <NewExport onStart={() => setStartedAt(Date.now())} />
      <Loaded query={query}>
        {(rows) =>
          rows.length === 0 ? (
            <Empty title="No exports yet">
              <p>Export a period above. Once its download has ended, it is listed here with its manifest.</p>
            </Empty>
          ) : (
            <Card title="Finished exports" aside={`${whose}, newest first. Times in ${site.timezone}`}>
              <ExportTable manifests={rows} />
            </Card>
          )
        }
      </Loaded>
    </Page>
  );
}
