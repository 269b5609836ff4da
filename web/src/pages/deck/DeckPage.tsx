import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { isMonth } from "../../lib/month";
import { useUrlParams } from "../../lib/url";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { useAgreementZone } from "../ledger/queries";
import { useAgreementPage } from "../ledger/useAgreementPage";
import { Applied } from "./Applied";
import { readCorrections } from "./corrections";
import { FileStep } from "./FileStep";
import { Review } from "./Review";
import { COVERAGE_CHOICES, TermsStep } from "./TermsStep";

export function DeckPage(): ReactNode {
  const { query, agreement, breadcrumbs } = useAgreementPage();
  return (
    <Page title="Upload a rate deck" breadcrumbs={breadcrumbs}>
      <Loaded query={query}>
        {(list) =>
          agreement ? (
            <Steps agreement={agreement} list={list} />
          ) : (
            <Empty title="There is no such agreement">
              <p>A tariff belongs to an agreement, so make that first.</p>
              <Link to="/agreements">Go to the agreements</Link>
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}

/** The whole request is in the URL, so that a reload or a colleague finds the same preview. */
function Steps({
  agreement,
  list,
}: {
  agreement: Schemas["ListedAgreement"];
  list: Schemas["AgreementList"];
}): ReactNode {
  const zone = useAgreementZone(agreement);
  const [params] = useUrlParams();
  const file = params.get("file");
  const applied = params.get("applied");
  const closed = params.get("closed")?.split(" ").filter(isMonth) ?? [];
  if (applied) return <Applied agreement={agreement} id={applied} closed={closed} />;

  const terms = {
    coverage: COVERAGE_CHOICES.find(({ value }) => value === params.get("coverage"))?.value ?? "full",
    effective_at: params.get("effective") || undefined,
  };
  return (
    <>
      <div className="side-by-side">
        <FileStep list={list} currency={agreement.settings.currency} />
        <TermsStep {...terms} zone={zone} />
      </div>
      {file && (
        <Review
          key={file}
          agreement={agreement}
          name={params.get("name") ?? "the deck"}
          request={{ file, ...terms, corrections: readCorrections(params.get("corrections")) }}
        />
      )}
    </>
  );
}
