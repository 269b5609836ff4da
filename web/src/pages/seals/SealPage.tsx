import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { monthName } from "../../lib/month";
import { withParams } from "../../lib/url";
import { formatTime } from "../../lib/zone";
import { ArchivedDays } from "../../parts/ArchivedDays";
import { ExportMenu } from "../../parts/ExportMenu";
import { Facts } from "../../parts/Facts";
import { Hash } from "../../parts/Hash";
import { Loaded } from "../../parts/Loaded";
import { Card, Page } from "../../parts/Page";
import { useAppContext } from "../../shell/context";
import { invoiceLink, sealLink, statementLink } from "../ledger/links";
import { useStatementKey } from "../statements/useStatementKey";
import { SealedDays } from "./SealedDays";
import { useArchives } from "./useArchives";
import { useVerification } from "./useVerification";
import { Verdict, VerificationProgress } from "./Verdict";

export function SealPage(): ReactNode {
  const { key, title } = useStatementKey();
  const verification = useVerification();
  const finding = verification.findingOf(key);
  const query = useQuery({
    queryKey: ["ledger", "seal", key],
    queryFn: () => body(api.GET("/api/v1/seals/{operator}/{month}", { params: { path: key } })),
  });
  const away = useArchives().data?.rows.flatMap((row) => row.archived_days);
  const archived = query.data?.days.map(({ day }) => day).filter((day) => away?.includes(day));
  const tools = (
    <div className="row">
      <ExportMenu
        label="Export the sealed month"
        note="Every record as it was at the closing. Its manifest, on the Exports page, holds the seal."
        atEnd
        without="xlsx"
        href={archived?.length === 0 ? (format) => withParams(`/api/v1${sealLink(key)}/export`, { format }) : undefined}
      />
      <button
        type="button"
        className="primary"
        aria-disabled={Boolean(verification.progress)}
        onClick={() => verification.verify([key])}
      >
        Verify
      </button>
    </div>
  );
  return (
    <Page title={`Seal of ${title}`} breadcrumbs={[["Seals and completeness", "/seals"]]} aside={tools}>
      <ArchivedDays days={archived}>So the month cannot be exported from here.</ArchivedDays>
      <VerificationProgress verification={verification} />
      {finding && <Verdict finding={finding} />}
      <Loaded query={query}>
        {(seal) => (
          <>
            <SealFacts seal={seal} />
            <SealedDays sealed={seal.days} checked={finding instanceof Error ? undefined : finding?.days} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function SealFacts({ seal }: { seal: Schemas["Seal"] }): ReactNode {
  const zone = useAppContext().site.timezone;
  const invoices = Object.entries(seal.invoices).map(([number, hash]) => (
    <p key={number}>
      <Hash text={hash} /> <Link to={invoiceLink(number)}>{number}</Link>
    </p>
  ));
  return (
    <Card title={`Seal ${seal.number} of the chain`} aside="Hashes are SHA-256">
      <Facts
        facts={[
          ["Closed", `${formatTime(seal.closed_at, zone)} (${zone})`],
          ["Hash", <Hash text={seal.hash} />],
          ["The seal before", seal.previous ? <Hash text={seal.previous} /> : "None: this is the first"],
          [
            "Statement",
            <>
              <Hash text={seal.statement} /> <Link to={statementLink(seal)}>{monthName(seal.month)}</Link>
            </>,
          ],
          ["Invoices", invoices.length > 0 && invoices],
        ]}
      />
    </Card>
  );
}
