import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "react-router";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { decimal } from "../../lib/format";
import { exact, money } from "../../lib/money";
import { ExportMenu } from "../../parts/ExportMenu";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { Pager } from "../../parts/Pager";
import { Tabs } from "../../parts/Tabs";
import { Tiles } from "../../parts/Tiles";
import { billedCallsLink, type Selection, statementLink, usageFile } from "../ledger/links";
import { useAgreementZone, useStatement } from "../ledger/queries";
import { BilledCallTable } from "./BilledCallTable";
import { describe, isWhole, partsOf, readSelection } from "./selection";
import { useStatementKey } from "./useStatementKey";

type Statement = Schemas["StatementView"];

export function BilledCallsPage(): ReactNode {
  const { key, breadcrumbs } = useStatementKey();
  return (
    <Page title="The calls behind the figure" breadcrumbs={breadcrumbs}>
      <Loaded query={useStatement(key)}>{(statement) => <Parts statement={statement} />}</Loaded>
    </Page>
  );
}

/**
 * A total can span both directions and late records, so the page opens its first part and offers the others as tabs.
 */
function Parts({ statement }: { statement: Statement }): ReactNode {
  const asked = readSelection(useSearchParams()[0]);
  const parts = isWhole(asked) ? partsOf(statement) : [];
  const first = parts.find((part) =>
    Object.entries(asked).every(([name, value]) => part.selection[name as keyof Selection] === value),
  );
  const selection = first?.selection ?? asked;
  const tabs = parts.map((part) => ({
    name: part.name,
    count: money(part.amount, part.currency),
    to: billedCallsLink(statement, part.selection),
    isCurrent: part === first,
  }));
  return (
    <>
      {tabs.length > 1 && <Tabs label="Parts of the statement" tabs={tabs} />}
      {selection.direction ? (
        <Calls statement={statement} selection={selection} />
      ) : (
        <NoBilledCalls statement={statement} />
      )}
    </>
  );
}

function NoBilledCalls({ statement }: { statement: Statement }): ReactNode {
  return (
    <Empty title="No calls are behind this figure">
      <p>It is zero or comes from adjustments alone, or its calls have been priced again.</p>
      <Link to={statementLink(statement)}>Back to the statement</Link>
    </Empty>
  );
}

function Calls({ statement, selection }: { statement: Statement; selection: Selection }): ReactNode {
  const { operator, month } = statement;
  const cursor = useSearchParams()[0].get("cursor") ?? undefined;
  const agreed = useAgreementZone({ operator, direction: selection.direction });
  const usage = statement.accounts
    .flatMap(({ usage }) => usage)
    .find(({ direction }) => direction === selection.direction);
  const query = useQuery({
    queryKey: ["ledger", "billed-calls", operator, month, selection, cursor, statement.fingerprint],
    queryFn: ({ signal }) => {
      // The values are the URL's. The server checks them, and says which one is wrong.
      const query = { ...selection, cursor } as { direction: Schemas["Direction"] };
      return body(
        api.GET("/api/v1/statements/{operator}/{month}/calls", {
          params: { path: { operator, month }, query },
          signal,
        }),
      );
    },
    placeholderData: keepPreviousData,
  });
  // A report of a whole side adds the late records of earlier months, which this list has a tab for.
  const addsLate =
    isWhole(selection) &&
    !selection.late_of &&
    partsOf(statement).some((part) => part.selection.late_of && part.selection.direction === selection.direction);
  return (
    <>
      <div className="row spread">
        <ul className="row conditions" aria-label="Selection">
          {describe(selection).map((words) => (
            <li key={words} className="badge info">
              {words}
            </li>
          ))}
        </ul>
        <div className="row">
          {addsLate && <span className="muted small">The files also list the late records of earlier months.</span>}
          <ExportMenu label="Export" atEnd href={(format) => usageFile(statement, format, selection)} />
        </div>
      </div>
      <Loaded query={query}>
        {({ rows, total, currency, next_cursor }) =>
          total.calls === 0 ? (
            <NoBilledCalls statement={statement} />
          ) : (
            <>
              <Tiles
                label="Total of these calls"
                tiles={[
                  { name: "Calls", figure: decimal(total.calls), note: "On all pages" },
                  {
                    name: "Billed seconds",
                    figure: exact(total.seconds),
                    note: selection.late_of && "Beyond what was billed before",
                  },
                  {
                    name: "Amount",
                    figure: money(total.amount, currency),
                    note: "Before the statement's rounding, adjustments and VAT",
                  },
                ]}
              />
              <BilledCallTable rows={rows} currency={currency} zone={usage?.timezone ?? agreed} />
              <Pager count={rows.length} next={next_cursor} busy={query.isPlaceholderData} order="oldest" />
            </>
          )
        }
      </Loaded>
    </>
  );
}
