import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import type { Schemas } from "../../api/types";
import { decimal, NONE } from "../../lib/format";
import { exact } from "../../lib/money";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { type AgreementKey, agreementLink, pricesLink, uploadLink } from "../ledger/links";
import { findAgreement, useAgreements } from "../ledger/queries";
import { RatingProgress } from "../ledger/RatingProgress";
import { useCanEditLedger } from "../ledger/roles";
import { effectiveTime } from "../ledger/tariffColumns";
import { AGREEMENTS, DIRECTIONS_BILLED, operatorName } from "../ledger/words";

interface Row extends AgreementKey {
  agreement?: Schemas["ListedAgreement"];
}

export function AgreementsPage(): ReactNode {
  return (
    <Page title="Agreements and tariffs">
      <p className="muted">
        Each operator has two agreements: what we charge for the calls that it sends us, and what we owe for those that
        we send it. Each agreement has its own tariff.
      </p>
      <RatingProgress />
      <Loaded query={useAgreements()}>{(list) => <Agreements list={list} />}</Loaded>
    </Page>
  );
}

function Agreements({ list }: { list: Schemas["AgreementList"] }): ReactNode {
  const { site } = useAppContext();
  const canEditLedger = useCanEditLedger();
  const navigate = useNavigate();
  const operators = new Set([...site.operators.map(({ code }) => code), ...list.rows.map(({ operator }) => operator)]);
  const rows = [...operators].sort().flatMap((operator) =>
    DIRECTIONS_BILLED.map((direction) => ({
      operator,
      direction,
      agreement: findAgreement(list, { operator, direction }),
    })),
  );
  if (rows.length === 0) {
    return (
      <Empty title="No operators yet">
        <p>An admin names the operators in the site file. Each then appears here, ready for its agreements.</p>
        <Link to="/unrated">See which calls wait for an agreement</Link>
      </Empty>
    );
  }
  const columns: Column<Row>[] = [
    {
      heading: "Operator",
      kind: "prose",
      cell: ({ operator, direction }) => (
        <strong className={direction === "incoming" ? undefined : "unseen"}>{operatorName(site, operator)}</strong>
      ),
    },
    {
      heading: "Agreement",
      cell: (row) => (
        <>
          <Link to={agreementLink(row)}>{AGREEMENTS[row.direction]}</Link>{" "}
          <span className="muted">({row.direction})</span>
        </>
      ),
    },
    { heading: "Tariff", kind: "badges", cell: (row) => <Tariff {...row} zone={list.defaults.timezone} /> },
    { heading: "Prices", cell: (row) => row.agreement?.tariff && <Link to={pricesLink(row)}>Prices in force</Link> },
    {
      heading: "Time zone",
      cell: ({ agreement }) => agreement && (agreement.settings.timezone ?? list.defaults.timezone),
    },
    { heading: "Currency", cell: ({ agreement }) => agreement?.settings.currency },
    { heading: "VAT", kind: "figure", cell: ({ agreement }) => agreement && vat(agreement.settings) },
  ];
  const nextStep: Column<Row> = {
    heading: "Next step",
    kind: "figure",
    cell: (row) =>
      row.agreement ? (
        <Link to={uploadLink(row)}>Upload a deck</Link>
      ) : (
        <Link to={agreementLink(row)}>Make the agreement</Link>
      ),
  };
  return (
    <div className="card">
      <Table
        label="Agreements"
        columns={canEditLedger ? [...columns, nextStep] : columns}
        rows={rows}
        rowKey={agreementLink}
        onOpen={(row) => void navigate(agreementLink(row))}
      />
    </div>
  );
}

function vat({ reverse_charge, vat_percent }: Schemas["Agreement"]): string {
  if (reverse_charge) return "Reverse charge";
  return vat_percent === undefined ? NONE : `${exact(vat_percent)}%`;
}

function Tariff({ agreement, zone }: Row & { zone: string }): ReactNode {
  if (!agreement) return <span className="badge plain">No agreement</span>;
  const { tariff, next_tariff, settings } = agreement;
  const since = ({ effective_at }: Schemas["TariffVersion"]): string =>
    effectiveTime(effective_at, settings.timezone ?? zone);
  return (
    <>
      {tariff ? (
        `Version ${decimal(tariff.version)} since ${since(tariff)}`
      ) : (
        <span className="badge warn">No tariff in force</span>
      )}{" "}
      {next_tariff && (
        <span className="badge info">
          Version {next_tariff.version} from {since(next_tariff)}
        </span>
      )}
    </>
  );
}
