import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Link, Navigate } from "react-router";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { counted } from "../../lib/format";
import { money, sign } from "../../lib/money";
import { monthName } from "../../lib/month";
import { withParams } from "../../lib/url";
import { Confirm } from "../../parts/Confirm";
import { Facts } from "../../parts/Facts";
import { Loaded } from "../../parts/Loaded";
import { ErrorNotice, Notice } from "../../parts/Notice";
import { Card, Page } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { agreementLink, statementLink } from "../ledger/links";
import { reloadLedger, useStatement } from "../ledger/queries";
import { RatingProgress } from "../ledger/RatingProgress";
import { AGREEMENTS, DIRECTIONS_BILLED, PAYERS } from "../ledger/words";
import { warningName, ClosingWarnings } from "./ClosingWarnings";
import { useStatementKey } from "./useStatementKey";

type Statement = Schemas["StatementView"];
type Account = Schemas["Account"];

const isInvoiced = ({ payer, subtotal }: Account): boolean => payer === "them" && sign(subtotal) !== 0;

function outcome(account: Account): string {
  if (account.payer === "us") return "Frozen, to check their invoice against";
  if (!isInvoiced(account)) return "Frozen, with nothing to invoice";
  return sign(account.subtotal) > 0 ? "An invoice is issued" : "A credit note is issued";
}

const COLUMNS: Column<Account>[] = [
  { heading: "Account", cell: ({ payer }) => PAYERS[payer] },
  { heading: "On closing", kind: "prose", cell: outcome },
  { heading: "Without VAT", kind: "figure", cell: ({ subtotal, currency }) => money(subtotal, currency) },
  { heading: "VAT", kind: "figure", cell: ({ vat, currency }) => money(vat, currency) },
  { heading: "Total", kind: "figure", cell: ({ total, currency }) => <strong>{money(total, currency)}</strong> },
];

export function ClosePage(): ReactNode {
  const { key, breadcrumbs } = useStatementKey();
  return (
    <Page title={`Close ${monthName(key.month)} with ${key.operator}`} breadcrumbs={breadcrumbs}>
      <RatingProgress operator={key.operator} />
      <Loaded query={useStatement(key)}>
        {(statement) =>
          statement.closed ? <Navigate to={statementLink(key)} replace /> : <Checks statement={statement} />
        }
      </Loaded>
    </Page>
  );
}

function Checks({ statement }: { statement: Statement }): ReactNode {
  const { operator, month, obstacles: blockers, doubts: warnings, accounts } = statement;
  // The statement reloads by itself, so a copy is kept: the clerk must confirm exactly the figures that they saw.
  const [seen, setSeen] = useState<Statement>();
  const close = useMutation({
    mutationFn: (fingerprint: string) =>
      body(
        api.POST("/api/v1/statements/{operator}/{month}/close", {
          params: { path: { operator, month } },
          body: { fingerprint },
        }),
      ),
    onSettled: async () => {
      await reloadLedger();
      setSeen(undefined);
    },
  });
  return (
    <>
      {blockers.length > 0 && (
        <Notice tone="bad">
          <strong>This month cannot be closed yet</strong>
          <ul>
            {blockers.map(({ text }) => (
              <li key={text}>{text}</li>
            ))}
          </ul>
        </Notice>
      )}
      {blockers.some(({ kind }) => kind === "no_agreement" || kind === "invoice_details") && (
        <div className="row">
          {DIRECTIONS_BILLED.map((direction) => (
            <Link
              key={direction}
              className="button"
              to={withParams(agreementLink({ operator, direction }), { tab: "settings" })}
            >
              Agreement for {direction} calls ({AGREEMENTS[direction].toLowerCase()})
            </Link>
          ))}
        </div>
      )}
      {warnings.length > 0 ? (
        <ClosingWarnings statement={statement} />
      ) : (
        <Notice tone="good">No call of this month is in doubt.</Notice>
      )}
      <Card
        title="What closing does"
        aside={accounts.length === 0 && "The month is frozen as empty, and no invoice is issued"}
      >
        {accounts.length > 0 && (
          <Table label="Accounts" columns={COLUMNS} rows={accounts} rowKey={(_, index) => index} />
        )}
      </Card>
      <ErrorNotice error={close.error} />
      <div className="row end">
        <Link className="button" to={statementLink(statement)}>
          Back to the statement
        </Link>
        <button type="button" className="primary" disabled={blockers.length > 0} onClick={() => setSeen(statement)}>
          {warnings.length > 0 ? "Close despite the doubts…" : "Close the month…"}
        </button>
      </div>
      {seen && (
        <Confirm
          title={`Close ${monthName(month)} with ${operator} for good?`}
          action={seen.accounts.some(isInvoiced) ? "Close and issue the invoice" : "Close the month"}
          status={{ isPending: close.isPending, error: null }}
          onConfirm={() => close.mutate(seen.fingerprint)}
          onCancel={() => setSeen(undefined)}
        >
          <Consequences statement={seen} />
        </Confirm>
      )}
    </>
  );
}

function Consequences({ statement: { accounts, doubts: warnings } }: { statement: Statement }): ReactNode {
  const totals = (some: Account[]): string =>
    some.map(({ total, currency }) => `${money(total, currency)} with VAT`).join("\n");
  const invoiced = accounts.filter(isInvoiced);
  return (
    <>
      <Facts
        facts={[
          ["To be invoiced", totals(invoiced) || "Nothing"],
          ["Payable", totals(accounts.filter(({ payer }) => payer === "us"))],
          [counted(warnings.length, "doubt"), warnings.map(warningName).join("\n")],
        ]}
      />
      <Notice tone="warn">
        <strong>This cannot be undone.</strong> The statement is frozen.{" "}
        {invoiced.length > 0 && "The invoice takes the next number, and can be neither changed nor deleted. "}
        Later corrections go on the next statement, or on a credit note.
      </Notice>
    </>
  );
}
