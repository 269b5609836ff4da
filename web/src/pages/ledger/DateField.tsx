import { type ReactNode, useEffect, useRef, useState } from "react";
import { TextField } from "../../parts/fields";

/** A date field holds a valid date after each keystroke, so without this delay each one would ask the server. */
const TYPING_MS = 500;

interface Props {
  label: string;
  hint?: string;
  /** It is empty for no date. */
  value: string;
  onChange: (date: string) => void;
}

/** A date that applies once the typing has stopped. */
export function DateField({ value, onChange, ...words }: Props): ReactNode {
  const [draft, setDraft] = useState({ date: value, over: value });
  if (draft.over !== value) setDraft({ date: value, over: value });
  const timer = useRef<number>(undefined);
  useEffect(() => () => window.clearTimeout(timer.current), []);
  const type = (date: string): void => {
    setDraft({ date, over: value });
    window.clearTimeout(timer.current);
    if (/^$|^(19|2\d)\d\d-/.test(date)) timer.current = window.setTimeout(() => onChange(date), TYPING_MS);
  };
  return <TextField {...words} type="date" max="2999-12-31" value={draft.date.slice(0, 10)} onChange={type} />;
}
