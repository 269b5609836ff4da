import { type ReactNode, useState } from "react";
import { api, body } from "../../api/client";
import type { Alert } from "../../api/types";
import { formatTime } from "../../lib/zone";
import { ErrorNotice } from "../../parts/Notice";
import { useAppContext } from "../../shell/context";
import { AlertLinks, Since, Subject } from "./parts";
import { useAlertChange, useHandlesAlerts } from "./queries";
import { SilenceForm } from "./silences/SilenceForm";
import { isUnattended } from "./state";

export function OpenAlert({ alert }: { alert: Alert }): ReactNode {
  const { id, rule_name, summary, acknowledged_by, silenced_until } = alert;
  const { timezone } = useAppContext().site;
  const mayChange = useHandlesAlerts();
  const [isSilencing, setSilencing] = useState(false);
  const acknowledge = useAlertChange(() =>
    body(api.POST("/api/v1/alerts/{id}/acknowledgement", { params: { path: { id } } })),
  );
  return (
    <li className={`card open-alert ${isUnattended(alert) ? "bad" : "warn"}`}>
      <h2>
        {rule_name}: <Subject alert={alert} />
      </h2>
      <div className="row">
        <strong>
          <Since alert={alert} />
        </strong>
        {isUnattended(alert) && <span className="badge firing">Firing</span>}
        {acknowledged_by && <span className="badge">Acknowledged by {acknowledged_by}</span>}
        {silenced_until && (
          <span className="badge">Silenced until {formatTime(silenced_until, timezone, "minute")}</span>
        )}
      </div>
      <p>{summary}</p>
      <div className="row spread">
        <div className="row">
          <AlertLinks alert={alert} className="button" />
        </div>
        {mayChange && (
          <div className="row">
            {!acknowledged_by && (
              <button type="button" aria-disabled={acknowledge.isPending} onClick={() => acknowledge.mutate()}>
                Acknowledge
              </button>
            )}
            <button type="button" onClick={() => setSilencing(true)}>
              Silence…
            </button>
          </div>
        )}
      </div>
      <ErrorNotice error={acknowledge.error} />
      {isSilencing && <SilenceForm alert={alert} onClose={() => setSilencing(false)} />}
    </li>
  );
}
