import type { ReactNode } from "react";
import { Loaded } from "../../parts/Loaded";
import { Notice } from "../../parts/Notice";
import { RangePicker } from "../../parts/RangePicker";
import { AlertsFrame } from "./AlertsFrame";
import { OpenAlert } from "./OpenAlert";
import { useOpenAlerts } from "./queries";
import { ResolvedAlerts } from "./ResolvedAlerts";

export function AlertsPage(): ReactNode {
  return (
    <AlertsFrame aside={<RangePicker />}>
      <Loaded query={useOpenAlerts()}>
        {(alerts) =>
          alerts.length === 0 ? (
            <Notice tone="good">No alert is firing.</Notice>
          ) : (
            <ul className="stack open-alerts" aria-label="Open alerts">
              {alerts.map((alert) => (
                <OpenAlert key={alert.id} alert={alert} />
              ))}
            </ul>
          )
        }
      </Loaded>
      <ResolvedAlerts />
    </AlertsFrame>
  );
}
