import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { REFRESH_MS } from "../../../api/cache";
import { api, body } from "../../../api/client";
import { Icon } from "../../../parts/Icon";
import { Loaded } from "../../../parts/Loaded";
import { Empty } from "../../../parts/Notice";
import { Page } from "../../../parts/Page";
import { useCanEditLedger } from "../../ledger/roles";
import { NewReconciliation } from "./NewReconciliation";
import { Example } from "./Example";
import { ReconciliationTable } from "./ReconciliationTable";

export function ReconciliationsPage(): ReactNode {
  const canChange = useCanEditLedger();
  const [isBeginning, setBeginning] = useState(false);
  const query = useQuery({
    queryKey: ["ledger", "reconciliations"],
    queryFn: () => body(api.GET("/api/v1/reconciliations")),
    refetchInterval: REFRESH_MS,
  });
  const begin = canChange && (
    <button type="button" className="primary" onClick={() => setBeginning(true)}>
      <Icon name="plus" />
      Begin a reconciliation
    </button>
  );
  return (
    <Page title="Reconciliation" aside={begin}>
      <p className="muted">
        Check a partner's figures against ours, find the cause of each difference call by call, and prove it.
      </p>
      <Loaded query={query}>
        {({ rows, example }) => (
          <>
            {rows.length > 0 ? (
              <ReconciliationTable rows={rows} />
            ) : (
              <Empty title="Nothing has been reconciled yet">
                <p>
                  {canChange
                    ? 'When a partner sends an invoice, or objects to ours, choose "Begin a reconciliation". Their total is enough to start with.'
                    : "A reconciliation shows here once a billing clerk has begun it."}
                </p>
              </Empty>
            )}
            {example && <Example example={example} />}
          </>
        )}
      </Loaded>
      {isBeginning && <NewReconciliation onClose={() => setBeginning(false)} />}
    </Page>
  );
}
