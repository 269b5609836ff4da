import type { ReactNode } from "react";
import type { Schemas } from "../../../api/types";
import { counted } from "../../../lib/format";
import { FieldGroup, SelectField } from "../../../parts/fields";
import { ENCODINGS, MARKS } from "../../deck/corrections";
import { fieldOf, withField } from "../columns";

const FIELDS: Record<Schemas["UsageField"], string> = {
  day: "Day",
  destination: "Destination",
  band: "Time band",
  calls: "Number of calls",
  seconds: "Seconds",
  minutes: "Minutes",
  rate: "Price of a minute",
  amount: "Amount without VAT",
};

const LISTED_LINES = 20;

interface Props {
  reading: Schemas["UsageReading"];
  isRefused: boolean;
  corrections: Schemas["UsageCorrections"];
  onCorrect: (corrections: Schemas["UsageCorrections"]) => void;
}

export function UsageReading({ reading, isRefused, corrections, onCorrect }: Props): ReactNode {
  const { format, rows, passed_over } = reading;
  const stated = corrections.columns ?? {};
  const columns = reading.columns.filter(({ heading }) => heading.trim() !== "");
  const guess = (name: "decimal_mark" | "encoding", label: string, options: Record<string, string>): ReactNode => (
    <SelectField
      label={label}
      options={{ "": "Found automatically", ...options }}
      value={corrections[name] ?? ""}
      onChange={(value: string) => onCorrect({ ...corrections, [name]: value || null })}
    />
  );
  return (
    <details className="fold" open={isRefused}>
      <summary>How the report was read{!isRefused && `: ${counted(rows, "row")} of ${format}`}</summary>
      <div className="stack">
        {columns.length > 0 && (
          <FieldGroup label="Its headings, and what each was taken for">
            <div className="field-grid">
              {columns.map(({ heading, field: found }, index) => (
                <SelectField
                  key={index}
                  label={`Column "${heading}"`}
                  options={{ "": "Not read", ...FIELDS }}
                  value={fieldOf(stated, heading, found)}
                  onChange={(field: string) =>
                    onCorrect({ ...corrections, columns: withField(stated, heading, found, field) })
                  }
                />
              ))}
            </div>
          </FieldGroup>
        )}
        <div className="field-grid">
          {guess("decimal_mark", "Decimal mark", MARKS)}
          {guess("encoding", "Alphabet, if letters look wrong", ENCODINGS)}
        </div>
        {passed_over.length > 0 && (
          <p className="muted small">
            Lines skipped as totals or remarks: {passed_over.slice(0, LISTED_LINES).join(", ")}
            {passed_over.length > LISTED_LINES && ` and ${passed_over.length - LISTED_LINES} more`}.
          </p>
        )}
      </div>
    </details>
  );
}
