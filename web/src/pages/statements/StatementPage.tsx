import "./statements.css";
import { type ReactNode, useState } from "react";
import { Link, useSearchParams } from "react-router";
import type { Schemas } from "../../api/types";
import { addMonths, monthName } from "../../lib/month";
import { withParams } from "../../lib/url";
import { formatTime } from "../../lib/zone";
import { Icon } from "../../parts/Icon";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Card, Page } from "../../parts/Page";
import { Tabs } from "../../parts/Tabs";
import { useAppContext } from "../../shell/context";
import { reconciliationLink, sealLink, type StatementKey, statementLink } from "../ledger/links";
import { findAgreement, useAgreements, useStatement } from "../ledger/queries";
import { RatingProgress } from "../ledger/RatingProgress";
import { useCanEditLedger } from "../ledger/roles";
import { InvoiceTable } from "../invoices/InvoiceTable";
import { UsageFiles } from "../invoices/UsageFiles";
import { SUBJECT_DIRECTIONS, wordsFor } from "../reconciliation/words";
import type { Repriced } from "../repricing/RepriceDialog";
import { RepricedNotice } from "../repricing/RepricedNotice";
import { AccountCard } from "./AccountCard";
import { AddAdjustment } from "./Adjustments";
import { Balances } from "./Balances";
import { ClosingWarnings } from "./ClosingWarnings";
import { LateRecords } from "./LateRecords";
import { RepriceMonth } from "./RepriceMonth";
import { type View, VIEWS } from "./accountLines";
import { TransitCard } from "./TransitCard";
import { useStatementKey } from "./useStatementKey";

export function StatementPage(): ReactNode {
  const { key, title, breadcrumbs } = useStatementKey();
  const query = useStatement(key);
  const canChange = useCanEditLedger() && query.data && !query.data.closed;
  const tools = (
    <div className="row">
      {canChange && <AddAdjustment statement={key} />}
      {canChange && (
        <Link className="button primary" to={`${statementLink(key)}/close`}>
          <Icon name="lock" />
          Close the month…
        </Link>
      )}
    </div>
  );
  return (
    <Page title={title} breadcrumbs={breadcrumbs.slice(0, -1)} aside={tools}>
      <RatingProgress operator={key.operator} />
      <Loaded query={query}>{(statement) => <Statement key={statementLink(statement)} statement={statement} />}</Loaded>
    </Page>
  );
}

function ReconcileLinks({ statement }: { statement: StatementKey }): ReactNode {
  const agreements = useAgreements().data;
  return SUBJECT_DIRECTIONS.filter((direction) => findAgreement(agreements, { ...statement, direction })).map(
    (direction) => (
      <Link key={direction} className="button" to={reconciliationLink({ ...statement, direction })}>
        <Icon name="scales" />
        Reconcile {wordsFor(direction).paper}
      </Link>
    ),
  );
}

function OtherMonths({ statement: { operator, month } }: { statement: StatementKey }): ReactNode {
  const before = addMonths(month, -1);
  const after = addMonths(month, 1);
  return (
    <nav className="row" aria-label="Other months">
      <Link className="button quiet" to={statementLink({ operator, month: before })}>
        <Icon name="left" />
        {monthName(before)}
      </Link>
      <Link className="button quiet" to={statementLink({ operator, month: after })}>
        {monthName(after)}
        <Icon name="right" />
      </Link>
    </nav>
  );
}

function Statement({ statement }: { statement: Schemas["StatementView"] }): ReactNode {
  const { closed, accounts, invoices, doubts: warnings, late, transit } = statement;
  const zone = useAppContext().site.timezone;
  const canEditLedger = useCanEditLedger();
  const [repriced, setRepriced] = useState<Repriced>();
  const named = useSearchParams()[0].get("by") ?? "";
  const view = Object.hasOwn(VIEWS, named) ? (named as View) : "";
  const tabs = Object.entries(VIEWS).map(([by, name]) => ({
    name,
    to: withParams(statementLink(statement), { by }),
    isCurrent: by === view,
  }));
  return (
    <>
      <div className="row spread">
        <p role="status">
          <span className={`badge ${closed ? "good" : "info"}`}>{closed ? "Closed" : "Open"}</span>{" "}
          <span className="muted">
            {closed
              ? `by ${closed.by} on ${formatTime(closed.at, zone, "minute")} (${zone}). These figures never change.`
              : "The figures follow the calls and the tariffs until the month is closed."}
          </span>
        </p>
        <OtherMonths statement={statement} />
      </div>
      <Balances balances={statement.balances} statement={statement} />
      <div className="row">
        <ReconcileLinks statement={statement} />
        {closed && (
          <Link className="button" to={sealLink(statement)}>
            <Icon name="shield" />
            See the seal
          </Link>
        )}
        {closed && canEditLedger && <RepriceMonth statement={statement} onDone={setRepriced} />}
      </div>
      {repriced && <RepricedNotice {...repriced} />}
      {invoices.length > 0 && (
        <Card title="Issued">
          <InvoiceTable invoices={invoices} />
          <div className="card-body row">
            <UsageFiles statement={statement} />
          </div>
        </Card>
      )}
      {late.length > 0 && <LateRecords statement={statement} late={late} />}
      {warnings.length > 0 && <ClosingWarnings statement={statement} />}
      {accounts.length === 0 ? (
        <Empty title="No priced calls in this month">
          <p>A call is on a statement once it was answered, and its agreement's tariff has a price for it.</p>
          <Link to={withParams("/unrated", { operator: statement.operator, month: statement.month })}>
            See the calls without a price
          </Link>
        </Empty>
      ) : (
        <Tabs label="Breakdowns" tabs={tabs} />
      )}
      {accounts.map((account) => (
        <AccountCard
          key={`${account.payer} ${account.direction}`}
          statement={statement}
          account={account}
          view={view}
        />
      ))}
      {transit.length > 0 && <TransitCard statement={statement} />}
    </>
  );
}
