// Fields that stand in a sentence. The words around them are their visible label.
import type { ReactNode } from "react";
import { Options } from "../../../parts/fields";

interface Props<Value> {
  label: string;
  value: Value;
  onChange: (value: Value) => void;
}

export function NumberBlank({ label, value, onChange }: Props<string>): ReactNode {
  return (
    <input
      aria-label={label}
      required
      inputMode="decimal"
      value={value}
      onChange={(event) => onChange(event.target.value)}
    />
  );
}

export function ChoiceBlank<Value extends string>(
  props: Props<Value> & { options: Record<string, string> },
): ReactNode {
  const { label, value, options, onChange } = props;
  return (
    <select aria-label={label} value={value} onChange={(event) => onChange(event.target.value as Value)}>
      <Options options={options} value={value} />
    </select>
  );
}
