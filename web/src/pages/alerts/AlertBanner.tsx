import type { ReactNode } from "react";
import { Link } from "react-router";
import { counted } from "../../lib/format";
import { Notice } from "../../parts/Notice";
import { AlertLinks, Since, Subject } from "./parts";
import { useOpenAlerts } from "./queries";
import { isUnattended } from "./state";

const LISTED = 3;

export function AlertBanner(): ReactNode {
  const { data: alerts = [], error } = useOpenAlerts();
  if (error) return <Notice tone="warn">The alerts could not be loaded, so some may be firing.</Notice>;
  if (alerts.length === 0) return null;
  const unattended = alerts.filter(isUnattended);
  return (
    <section className={`notice alert-banner ${unattended.length > 0 ? "bad" : "warn"}`} aria-label="Open alerts">
      <p className="row spread">
        <strong role="status">
          {counted(alerts.length, "alert")} {unattended.length > 0 ? "firing" : "open, acknowledged or silenced"}
        </strong>
        <Link to="/alerts">See all</Link>
      </p>
      {unattended.slice(0, LISTED).map((alert) => (
        <div key={alert.id}>
          <p>
            <strong>
              {alert.rule_name}: <Subject alert={alert} />
            </strong>
            , <Since alert={alert} />
          </p>
          <p className="row">
            {alert.summary} <AlertLinks alert={alert} />
          </p>
        </div>
      ))}
    </section>
  );
}
