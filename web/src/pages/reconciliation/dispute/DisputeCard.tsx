import { type ReactNode, useState } from "react";
import type { Schemas } from "../../../api/types";
import { money } from "../../../lib/money";
import { Facts } from "../../../parts/Facts";
import { ErrorNotice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { useCanEditLedger } from "../../ledger/roles";
import { DueDate, StateBadge } from "../badges";
import { changeDispute, useChange, type View } from "../queries";
import { wordsFor } from "../words";
import { Booked } from "./Booked";
import { Settle } from "./Settle";
import { Terms } from "./Terms";

type State = Schemas["DisputeState"];

const MEANINGS: Record<State, string> = {
  open: "Not sent to them yet.",
  sent: "Its figures stay as they were sent.",
  settled: "It can no longer be changed.",
  withdrawn: "We do not pursue it.",
};

export function DisputeCard({ view }: { view: View }): ReactNode {
  const { dispute, currency, out_of_date: stale } = view;
  const isOutdated = Boolean(stale.invoice ?? stale.comparison ?? stale.pack);
  const words = wordsFor(view.direction);
  const canChange = useCanEditLedger();
  const [asking, setAsking] = useState<"terms" | "settlement">();
  const move = useChange(view, (state: State) => changeDispute(view, { state }));
  const state = dispute?.state;
  const isLive = state === "open" || state === "sent";
  const action = (name: string, onClick: () => void, isPrimary = false): ReactNode => (
    <button type="button" className={isPrimary ? "primary" : undefined} disabled={move.isPending} onClick={onClick}>
      {name}
    </button>
  );
  return (
    <Card title="The dispute" aside={dispute && "Without VAT"}>
      {dispute && (
        <Facts
          facts={[
            [
              "State",
              <span role="status">
                <StateBadge state={dispute.state} /> {MEANINGS[dispute.state]}
              </span>,
            ],
            [words.claim, money(dispute.claimed, currency)],
            ["Due on", <DueDate dispute={dispute} />],
            ["Agreed total", dispute.settlement && money(dispute.settlement.agreed_total, currency)],
            ["We conceded", dispute.settled && money(dispute.settled, currency)],
          ]}
        />
      )}
      <div className="card-body stack">
        {!dispute && (
          <p className="muted">None is open.{(view.comparison ?? view.invoice) && " Making the pack opens it."}</p>
        )}
        {dispute?.settlement && <Booked view={view} settlement={dispute.settlement} />}
        {state === "open" && isOutdated && (
          <p>It cannot be marked as sent while a result or the pack is out of date.</p>
        )}
        {canChange && state !== "settled" && (
          <div className="row">
            {!dispute && action("Open a dispute without a pack…", () => setAsking("terms"))}
            {state === "open" && !isOutdated && action("Mark as sent", () => move.mutate("sent"))}
            {isLive && action("Settle…", () => setAsking("settlement"), state === "sent")}
            {isLive && action(state === "sent" ? "Change the due date…" : "Change…", () => setAsking("terms"))}
            {dispute && state !== "open" && action("Open it again", () => move.mutate("open"))}
            {isLive && action("Withdraw", () => move.mutate("withdrawn"))}
          </div>
        )}
        <ErrorNotice error={move.error} />
      </div>
      {asking === "terms" && <Terms view={view} onClose={() => setAsking(undefined)} />}
      {asking === "settlement" && dispute && (
        <Settle view={view} dispute={dispute} onClose={() => setAsking(undefined)} />
      )}
    </Card>
  );
}
