import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import type { Alert } from "../../../api/types";
import { HOUR, parseTime, toIso } from "../../../lib/zone";
import { Confirm } from "../../../parts/Confirm";
import { SelectField, TextField } from "../../../parts/fields";
import { operatorOptions } from "../../../parts/siteFilters";
import { useAppContext } from "../../../shell/context";
import { useAlertChange } from "../queries";

const HOURS = {
  "1": "1 hour",
  "4": "4 hours",
  "12": "12 hours",
  "24": "1 day",
  "168": "1 week",
  until: "Until a time",
};

/** Silences an alert's rule for its subject or, without an alert, an operator. */
export function SilenceForm({ alert, onClose }: { alert?: Alert; onClose: () => void }): ReactNode {
  const { site } = useAppContext();
  const operators = operatorOptions(site);
  const [operator, setOperator] = useState(Object.keys(operators)[0] ?? "");
  const [hours, setHours] = useState<keyof typeof HOURS>("1");
  const [end, setEnd] = useState("");
  const [reason, setReason] = useState("");
  const add = useAlertChange(() => {
    const until = hours === "until" ? parseTime(end, site.timezone) : Date.now() + Number(hours) * HOUR;
    if (until === undefined) throw new Error("Choose the time at which the silence ends.");
    const covered = alert ? { rule: alert.rule, subject: alert.subject } : { operator };
    return body(api.POST("/api/v1/silences", { body: { ...covered, until: toIso(until), reason } }));
  }, onClose);
  return (
    <Confirm
      title={alert ? `Silence “${alert.rule_name}” for ${alert.subject}` : "Silence an operator"}
      action="Start the silence"
      status={add}
      onConfirm={add.mutate}
      onCancel={onClose}
    >
      <p className="muted">
        {alert ? "It is" : "Its alerts are"} still shown here, but no message announces {alert ? "it" : "them"} before
        the silence ends.
      </p>
      {!alert && <SelectField label="Operator" options={operators} value={operator} onChange={setOperator} />}
      <div className="fields">
        <SelectField label="How long" options={HOURS} value={hours} onChange={setHours} />
        {hours === "until" && (
          <TextField label={`End (${site.timezone})`} type="datetime-local" required value={end} onChange={setEnd} />
        )}
      </div>
      <TextField label="Reason" placeholder="e.g. planned maintenance" value={reason} onChange={setReason} />
    </Confirm>
  );
}
