import type { ReactNode } from "react";
import { daysName, daysOf, monthName } from "../../../lib/month";
import { ChoiceField } from "../../../parts/fields";
import { useAgreementZone } from "../../ledger/queries";
import type { View } from "../queries";

interface Props {
  view: View;
  /** Undefined means the whole month. */
  days?: string[];
  onChange: (days?: string[]) => void;
}

export function DayChoice({ view, days, onChange }: Props): ReactNode {
  const zone = useAgreementZone(view);
  const asked = view.invoice?.check.ask_for_days ?? [];
  const toggle = (day: string, chosen: string[]): void =>
    onChange(chosen.includes(day) ? chosen.filter((other) => other !== day) : [...chosen, day].sort());
  return (
    <>
      <ChoiceField
        label={`Which days does their list cover? Days count in ${zone}.`}
        choices={[
          { value: "month", label: `The whole of ${monthName(view.month)}` },
          {
            value: "days",
            label: "Only some days",
            hint: asked.length > 0 ? `Step 1 says to ask for ${daysName(asked)}.` : undefined,
          },
        ]}
        value={days ? "days" : "month"}
        onChange={(choice) => onChange(choice === "days" ? asked : undefined)}
      />
      {days && (
        <>
          <div className="day-choice" role="group" aria-label="Days to compare">
            {daysOf(view.month).map((day, index) => (
              <button
                key={day}
                type="button"
                className={days.includes(day) ? "primary" : undefined}
                aria-pressed={days.includes(day)}
                onClick={() => toggle(day, days)}
              >
                {index + 1}
              </button>
            ))}
          </div>
          <p role="status">{days.length > 0 ? `Chosen: ${daysName(days)}.` : "Choose at least one day."}</p>
        </>
      )}
    </>
  );
}
