import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { useUrlParams } from "../../lib/url";
import { type Choice, ChoiceField } from "../../parts/fields";
import { Card } from "../../parts/Page";
import { DateField } from "../ledger/DateField";
import type { DeckRequest } from "./jobs";

export const COVERAGE_CHOICES: Choice<Schemas["Coverage"]>[] = [
  {
    value: "full",
    label: "The whole price list",
    hint: "It replaces the tariff. A destination that it lacks loses its own price.",
  },
  {
    value: "partial",
    label: "Only changes and additions",
    hint: "It amends the tariff. A destination that it lacks keeps its price.",
  },
  {
    value: "gaps",
    label: "Only missing prices",
    hint: "It prices calls that have no price, and changes no other call. It ends with the next whole price list.",
  },
];

type Props = Pick<DeckRequest, "coverage" | "effective_at"> & { zone: string };

/** The date starts empty, because one that nobody chose would override the deck's own. */
export function TermsStep({ coverage, effective_at, zone }: Props): ReactNode {
  const [, change] = useUrlParams();
  const without =
    coverage === "gaps"
      ? "Leave it empty to start with the first call that waits for a price."
      : "Leave it empty to use the deck's own dates. If it has none, you are asked.";
  const given = `At the start of that day in ${zone}. No price of the deck holds earlier, whatever its own date.`;
  return (
    <Card title="2. What it is, and from when">
      <div className="card-body stack">
        <ChoiceField
          label="The file holds"
          choices={COVERAGE_CHOICES}
          value={coverage}
          onChange={(coverage) => change({ coverage })}
        />
        <DateField
          label="Takes effect on"
          hint={effective_at ? given : without}
          value={effective_at ?? ""}
          onChange={(effective) => change({ effective })}
        />
      </div>
    </Card>
  );
}
