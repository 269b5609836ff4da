import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { CheckField, ChoiceField, FieldGroup, LinesField, SelectField, TextField } from "../../parts/fields";
import { Card } from "../../parts/Page";
import type { DraftProps } from "./draft";

type Peak = Schemas["PeakHours"];

const DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const USUAL_PEAK: Peak = { days: DAYS.slice(0, 5), from: "07:00:00", to: "19:00:00" };
const ZONES = Object.fromEntries(["UTC", ...Intl.supportedValuesOf("timeZone")].map((zone) => [zone, zone]));

function describe(peak?: Peak | null): string {
  if (!peak?.days.length) return "No peak hours";
  return `${peak.days.join(", ")} from ${peak.from.slice(0, 5)} to ${peak.to.slice(0, 5)}`;
}

/** Each of these follows the site file unless the agreement has its own. */
export function CalendarFields(props: DraftProps & { defaults: Schemas["AgreementDefaults"] }): ReactNode {
  const { draft, change, defaults } = props;
  return (
    <Card title="Calendar">
      <div className="card-body stack">
        <SelectField
          label="Time zone"
          hint="Months, days and peak hours count in it."
          options={{ "": `As in the site file (${defaults.timezone})`, ...ZONES }}
          value={draft.timezone ?? ""}
          onChange={(timezone: string) => change({ timezone: timezone || null })}
        />
        <ChoiceField
          label="Peak hours"
          choices={[
            { value: "site", label: "As in the site file", hint: describe(defaults.peak) },
            { value: "own", label: "Other peak hours" },
          ]}
          value={draft.peak ? "own" : "site"}
          onChange={(whose) => change({ peak: whose === "own" ? (defaults.peak ?? USUAL_PEAK) : null })}
        />
        {draft.peak && <PeakFields peak={draft.peak} onChange={(peak) => change({ peak })} />}
        <ChoiceField
          label="Holidays, which are off-peak all day"
          choices={[
            { value: "site", label: "As in the site file", hint: defaults.holidays.join(", ") || "No holidays" },
            { value: "own", label: "Other holidays" },
          ]}
          value={draft.holidays === null ? "site" : "own"}
          onChange={(whose) => change({ holidays: whose === "own" ? defaults.holidays.join("\n") : null })}
        />
        {draft.holidays !== null && (
          <LinesField
            label="Dates of the holidays"
            hint="One on each line, like 2026-12-25 or 25.12.2026. A column can be pasted from Excel."
            value={draft.holidays}
            onChange={(holidays) => change({ holidays })}
          />
        )}
      </div>
    </Card>
  );
}

function PeakFields({ peak, onChange }: { peak: Peak; onChange: (peak: Peak) => void }): ReactNode {
  const setDay = (day: string, isPeak: boolean): void =>
    onChange({ ...peak, days: DAYS.filter((other) => (other === day ? isPeak : peak.days.includes(other))) });
  return (
    <>
      <FieldGroup label="Days with peak hours. With none, all time is off-peak">
        <div className="row">
          {DAYS.map((day) => (
            <CheckField
              key={day}
              label={day}
              value={peak.days.includes(day)}
              onChange={(isPeak) => setDay(day, isPeak)}
            />
          ))}
        </div>
      </FieldGroup>
      <div className="fields">
        {(["from", "to"] as const).map((edge) => (
          <TextField
            key={edge}
            label={edge === "from" ? "Peak starts" : "Peak ends"}
            type="time"
            required
            value={peak[edge].slice(0, 5)}
            onChange={(time) => onChange({ ...peak, [edge]: time && `${time}:00` })}
          />
        ))}
      </div>
    </>
  );
}
