// What every page of a reconciliation says first: that a result is out of date, or that our figure lacks something.
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { counted } from "../../lib/format";
import { exact, minus, money, sign, signedMoney, toCents, toMinutes } from "../../lib/money";
import { withParams } from "../../lib/url";
import { ErrorNotice, Notice } from "../../parts/Notice";
import { requestOf } from "./comparison/request";
import { toDraft, toRequest } from "./invoice/draft";
import { checkInvoice, compare, isUnderWay, useCanChangeFigures, useChange, type View } from "./queries";
import { OUTDATED_BY } from "./words";

export function OurSide({ view }: { view: View }): ReactNode {
  return (
    <>
      {view.dispute?.state === "settled" ? <ChangedSinceSettling view={view} /> : <OutOfDate view={view} />}
      <Unpriced view={view} />
    </>
  );
}

function OutOfDate({ view }: { view: View }): ReactNode {
  const { out_of_date: stale, invoice, comparison, dispute } = view;
  const canChange = useCanChangeFigures(view);
  const renew = useChange(view, async () => {
    if (stale.invoice) await checkInvoice(view, toRequest(toDraft(invoice)));
    if (stale.comparison && comparison) await compare(view, requestOf(comparison));
  });
  const reason = stale.invoice ?? stale.comparison;
  if (!reason) return null;
  const results = [stale.invoice && "verdict", stale.comparison && "comparison", stale.pack && "dispute pack"];
  const names = results.filter((name) => name != null);
  const isBusy = renew.isPending || isUnderWay(view.job);
  return (
    <>
      <Notice tone="warn">
        <div className="row spread">
          <p>
            <strong>
              The {new Intl.ListFormat("en-GB").format(names)} {names.length > 1 ? "are" : "is"} out of date.
            </strong>{" "}
            {OUTDATED_BY[reason]} Our figure for the month is now {money(toCents(view.ours.amount), view.currency)}.{" "}
            {dispute?.state === "sent"
              ? "A settlement goes by that. To send them new figures, open the dispute again."
              : "Do not pay or send anything by the old figures."}
          </p>
          {canChange && (
            <button type="button" className="primary" aria-disabled={isBusy} onClick={() => isBusy || renew.mutate()}>
              Bring up to date
            </button>
          )}
        </div>
      </Notice>
      <ErrorNotice error={renew.error} />
    </>
  );
}

/** The ledger goes on billing corrections, so they come on top of a total that was agreed before them. */
function ChangedSinceSettling({ view }: { view: View }): ReactNode {
  const { dispute, stake, currency, out_of_date: stale } = view;
  const change = dispute?.settlement ? minus(stake.ours, dispute.settlement.ours) : "0";
  if (sign(change) !== 0) {
    return (
      <Notice tone="warn">
        <strong>Our figure has changed by {signedMoney(change, currency)} since the dispute was settled.</strong> That
        is billed on top of the agreed total. If the agreed total is final, take it back with an adjustment on an open
        statement.
      </Notice>
    );
  }
  const reason = stale.invoice ?? stale.comparison;
  return (
    reason && (
      <Notice>
        <strong>These results are out of date.</strong> {OUTDATED_BY[reason]} They are kept as they were sent.
      </Notice>
    )
  );
}

export function unpricedName({ calls, seconds }: Schemas["UnpricedCalls"]): string {
  return `${counted(calls, "call")} of ours, with ${exact(toMinutes(seconds))} minutes, ${calls === 1 ? "lacks" : "lack"} a price`;
}

function Unpriced({ view: { unpriced, operator, direction, month } }: { view: View }): ReactNode {
  if (unpriced.calls === 0) return null;
  return (
    <Notice tone="warn">
      <strong>{unpricedName(unpriced)}.</strong> Our figure has no amount for them, so it is too low.{" "}
      <Link to={withParams("/unrated/calls", { operator, direction, month })}>See the calls without a price</Link>
    </Notice>
  );
}
