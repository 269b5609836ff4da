import { type ReactNode, useState } from "react";
import type { Schemas } from "../../api/types";
import { monthName } from "../../lib/month";
import { Card } from "../../parts/Page";
import { RepriceDialog, type Repriced } from "./RepriceDialog";
import { RepricedNotice } from "./RepricedNotice";

/** Offers to book the difference of each closed month that a change of the tariff reaches. */
export function ClosedMonths(props: { agreement: Schemas["ListedAgreement"]; months: string[] }): ReactNode {
  const { agreement, months } = props;
  const [asked, setAsked] = useState<string>();
  const [booked, setBooked] = useState<Record<string, Repriced>>({});
  if (months.length === 0) return null;
  return (
    <Card title="Closed months that this reaches">
      <div className="card-body stack">
        <p className="muted">
          A closed month keeps the prices that it was billed at, until you book the difference. You see the amount
          before it is booked, and can also do it later from the month's statement.
        </p>
        {months.map((month) =>
          booked[month] ? (
            <RepricedNotice key={month} {...booked[month]} />
          ) : (
            <div key={month}>
              <button type="button" onClick={() => setAsked(month)}>
                Price {monthName(month)} again…
              </button>
            </div>
          ),
        )}
      </div>
      {asked && (
        <RepriceDialog
          agreements={[agreement]}
          month={asked}
          onDone={(repriced) => {
            setBooked({ ...booked, [asked]: repriced });
            setAsked(undefined);
          }}
          onCancel={() => setAsked(undefined)}
        />
      )}
    </Card>
  );
}
