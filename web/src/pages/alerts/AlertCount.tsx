import "./alerts.css";
import type { ReactNode } from "react";
import { useOpenAlerts } from "./queries";
import { isUnattended } from "./state";

/** The open alerts, beside their entry in the navigation. */
export function AlertCount(): ReactNode {
  const alerts = useOpenAlerts().data ?? [];
  if (alerts.length === 0) return null;
  return (
    <span className={`badge alert-count ${alerts.some(isUnattended) ? "firing" : "warn"}`}>
      {alerts.length} {alerts.some(isUnattended) ? "firing" : "open"}
    </span>
  );
}
