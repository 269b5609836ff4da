import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Card, Page } from "../../parts/Page";
import { useAppContext } from "../../shell/context";
import { AUDIT_READERS } from "../access/roles";
import { BUSY_MS } from "../ledger/queries";
import { ExportTable } from "./ExportTable";
import { NewExport } from "./NewExport";

/** A page cannot tell when a download ends, so the list polls more often for this long after one starts. */
const WATCH_MS = 30_000;

export function ExportsPage(): ReactNode {
  const { site, user } = useAppContext();
  const [startedAt, setStartedAt] = useState(0);
  const query = useQuery({
    queryKey: ["exports"],
    queryFn: async ({ signal }) => (await body(api.GET("/api/v1/exports", { signal }))).rows,
    refetchInterval: () => (Date.now() < startedAt + WATCH_MS ? BUSY_MS : REFRESH_MS),
  });
  const whose = AUDIT_READERS.includes(user.role) ? "Everybody's" : "Your own";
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
