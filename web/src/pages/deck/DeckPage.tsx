import type { ReactNode } from "react";
import { Link, useParams } from "react-router";
import type { Schemas } from "../../api/types";
import { addMonths, monthOf } from "../../lib/month";
import { useUrlParams } from "../../lib/url";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Page, type Breadcrumbs } from "../../parts/Page";
import { useAppContext } from "../../shell/context";
import { agreementLink } from "../ledger/links";
import { findAgreement, useAgreements, useAgreementZone } from "../ledger/queries";
import { AGREEMENTS, operatorName } from "../ledger/words";
import { Applied } from "./Applied";
import { readCorrections } from "./corrections";
import { FileStep } from "./FileStep";
import { Review } from "./Review";
import { TermsStep } from "./TermsStep";

export function DeckPage(): ReactNode {
  const { site } = useAppContext();
  const query = useAgreements();
  const agreement = findAgreement(query.data, useParams());
  const breadcrumbs: Breadcrumbs = [["Agreements and tariffs", "/agreements"]];
  if (agreement) {
    const name = `${operatorName(site, agreement.operator)}: ${AGREEMENTS[agreement.direction].toLowerCase()}`;
    breadcrumbs.push([name, agreementLink(agreement)]);
  }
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
  const { site, loadedAt } = useAppContext();
  const zone = useAgreementZone(agreement);
  const [params] = useUrlParams();
  const file = params.get("file");
  const applied = params.get("applied");
  if (applied) return <Applied agreement={agreement} id={applied} />;

  const isFirst = !agreement.tariff && !agreement.next_tariff;
  const usualMonth = isFirst ? monthOf(site.calls_from ?? loadedAt, zone) : addMonths(monthOf(loadedAt, zone), 1);
  const terms = {
    coverage: params.get("coverage") === "partial" ? ("partial" as const) : ("full" as const),
    effective_at: params.get("effective") ?? `${usualMonth}-01`,
  };
  return (
    <>
      <div className="side-by-side">
        <FileStep list={list} currency={agreement.settings.currency} />
        <TermsStep {...terms} zone={zone} isFirst={isFirst} />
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
