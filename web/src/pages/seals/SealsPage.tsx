import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { REFRESH_MS } from "../../api/cache";
import { api, body } from "../../api/client";
import { Loaded } from "../../parts/Loaded";
import { Empty, Notice } from "../../parts/Notice";
import { ChainVerdict } from "./ChainVerdict";
import { LastHash } from "./LastHash";
import { SealsFrame } from "./SealsFrame";
import { SealTable } from "./SealTable";
import { useVerification } from "./useVerification";
import { VerificationProgress } from "./Verdict";

export function SealsPage(): ReactNode {
  const verification = useVerification();
  const query = useQuery({
    queryKey: ["ledger", "seals"],
    queryFn: () => body(api.GET("/api/v1/seals")),
    refetchInterval: REFRESH_MS,
  });
  const months = query.data?.rows ?? [];
  const lastHash = months.find(({ hash }) => hash)?.hash;
  const verifyAll = months.length > 0 && (
    <button
      type="button"
      className="primary"
      aria-disabled={Boolean(verification.progress)}
      onClick={() => verification.verify(months)}
    >
      Verify all
    </button>
  );
  return (
    <SealsFrame aside={verifyAll}>
      <Loaded query={query}>
        {({ vanished }) => (
          <>
            {vanished.length > 0 && (
              <Notice tone="bad">
                <strong>Closed months have vanished.</strong> The log says that these were sealed, and the database no
                longer has them: {vanished.join(", ")}. Compare it with a backup.
              </Notice>
            )}
            <VerificationProgress verification={verification} />
            <ChainVerdict findings={months.map(verification.findingOf)} isWhole={vanished.length === 0} />
            {months.length === 0 ? (
              <Empty title="No month is sealed">
                <p>Closing a month seals its records, statement and invoices, so that any later change shows.</p>
                <Link to="/statements">Go to the statements</Link>
              </Empty>
            ) : (
              <SealTable months={months} verification={verification} />
            )}
            {lastHash && <LastHash noun="seal" hash={lastHash} />}
          </>
        )}
      </Loaded>
    </SealsFrame>
  );
}
