// The fields of a form. Each holds its label and its hint.
import { type InputHTMLAttributes, type ReactNode, useId } from "react";

interface Props<Value> {
  label: string;
  hint?: ReactNode;
  value: Value;
  onChange: (value: Value) => void;
}

interface ControlProps {
  id: string;
  "aria-describedby"?: string;
}

function Labelled(props: {
  label: string;
  hint?: ReactNode;
  control: (controlProps: ControlProps) => ReactNode;
}): ReactNode {
  const { label, hint, control } = props;
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {control({ id, "aria-describedby": hint ? `${id}-hint` : undefined })}
      {hint && <p id={`${id}-hint`}>{hint}</p>}
    </div>
  );
}

type InputProps = Props<string> & Omit<InputHTMLAttributes<HTMLInputElement>, "value" | "onChange">;

export function TextField({ label, hint, onChange, ...input }: InputProps): ReactNode {
  const control = (controlProps: ControlProps): ReactNode => (
    <input autoComplete="off" {...controlProps} {...input} onChange={(event) => onChange(event.target.value)} />
  );
  return <Labelled label={label} hint={hint} control={control} />;
}

export function LinesField({ label, hint, onChange, ...area }: Props<string> & { required?: boolean }): ReactNode {
  const control = (controlProps: ControlProps): ReactNode => (
    <textarea rows={3} {...controlProps} {...area} onChange={(event) => onChange(event.target.value)} />
  );
  return <Labelled label={label} hint={hint} control={control} />;
}

/** The options of a `select`. A `value` that is not among them is added, so that it is shown as it is. */
export function Options({ options, value }: { options: Record<string, string>; value: string }): ReactNode {
  return Object.entries(Object.hasOwn(options, value) ? options : { ...options, [value]: value }).map(
    ([option, words]) => (
      <option key={option} value={option}>
        {words}
      </option>
    ),
  );
}

export function SelectField<Value extends string>(props: Props<Value> & { options: Record<Value, string> }): ReactNode {
  const { label, hint, value, options, onChange } = props;
  const control = (controlProps: ControlProps): ReactNode => (
    <select {...controlProps} value={value} onChange={(event) => onChange(event.target.value as Value)}>
      <Options options={options} value={value} />
    </select>
  );
  return <Labelled label={label} hint={hint} control={control} />;
}

function Tick({ label, hint, value, onChange, group }: Props<boolean> & { group?: string }): ReactNode {
  const id = useId();
  return (
    <div className="tick">
      <input
        id={id}
        type={group ? "radio" : "checkbox"}
        name={group}
        checked={value}
        aria-describedby={hint ? `${id}-hint` : undefined}
        onChange={(event) => onChange(event.target.checked)}
      />
      <label htmlFor={id}>{label}</label>
      {hint && <p id={`${id}-hint`}>{hint}</p>}
    </div>
  );
}

export function CheckField(props: Props<boolean>): ReactNode {
  return <Tick {...props} />;
}

export function FieldGroup({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <fieldset className="field-group">
      <legend>{label}</legend>
      {children}
    </fieldset>
  );
}

export interface Choice<Value> {
  value: Value;
  label: string;
  hint?: string;
}

/** A few choices that each need a sentence. */
export function ChoiceField<Value extends string>(props: Props<Value> & { choices: Choice<Value>[] }): ReactNode {
  const group = useId();
  return (
    <FieldGroup label={props.label}>
      {props.choices.map(({ value, ...words }) => (
        <Tick
          key={value}
          {...words}
          group={group}
          value={value === props.value}
          onChange={() => props.onChange(value)}
        />
      ))}
    </FieldGroup>
  );
}
