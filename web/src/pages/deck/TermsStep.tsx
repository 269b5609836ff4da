import { type ReactNode, useEffect, useRef, useState } from "react";
import type { Schemas } from "../../api/types";
import { useUrlParams } from "../../lib/url";
import { type Choice, ChoiceField, TextField } from "../../parts/fields";
import { Card } from "../../parts/Page";
import type { DeckRequest } from "./jobs";

const COVERAGES: Choice<Schemas["Coverage"]>[] = [
  {
    value: "full",
    label: "The whole price list",
    hint: "It replaces the tariff. A destination that it lacks has no price any more.",
  },
  {
    value: "partial",
    label: "Only changes and additions",
    hint: "It amends the tariff. A destination that it lacks keeps its price.",
  },
];

/** A date field holds a valid date after each keystroke, so without this delay each one would read the deck again. */
const TYPING_MS = 500;

type Props = Pick<DeckRequest, "coverage" | "effective_at"> & { zone: string; isFirst: boolean };

export function TermsStep({ coverage, effective_at, zone, isFirst }: Props): ReactNode {
  const [, change] = useUrlParams();
  const [draft, setDraft] = useState({ date: effective_at, over: effective_at });
  if (draft.over !== effective_at) setDraft({ date: effective_at, over: effective_at });
  const timer = useRef<number>(undefined);
  useEffect(() => () => window.clearTimeout(timer.current), []);
  const type = (date: string): void => {
    setDraft({ date, over: effective_at });
    window.clearTimeout(timer.current);
    if (/^(19|2\d)\d\d-/.test(date)) timer.current = window.setTimeout(() => change({ effective: date }), TYPING_MS);
  };
  return (
    <Card title="2. What it is, and from when">
      <div className="card-body stack">
        <ChoiceField
          label="The file holds"
          choices={COVERAGES}
          value={coverage}
          onChange={(coverage) => change({ coverage })}
        />
        <TextField
          label="Takes effect on"
          type="date"
          max="2999-12-31"
          hint={`At the start of ${effective_at} in ${zone}. ${
            isFirst
              ? "Calls before this date get no price, so a first tariff usually starts with the first month of calls."
              : "With a date in the past, the calls of open months are priced again."
          }`}
          value={draft.date}
          onChange={type}
        />
      </div>
    </Card>
  );
}
