import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { pick, useUrlParams } from "../../lib/url";
import { destinationName, MEASURED } from "../../lib/words";
import { FilterChip } from "./FilterChip";

const WORDS: Record<string, (value: string) => string> = {
  trunk: (trunk) => `Trunk: ${trunk}`,
  destination: (list) => `Destination: ${list.split(",").map(destinationName).join(", ")}`,
  measured: (what) => (Object.hasOwn(MEASURED, what) ? MEASURED[what as Schemas["Measured"]] : what),
  mos_from: (score) => `MOS from ${score}`,
  pdd_from_ms: (delay) => `Post-dial delay from ${delay} ms`,
};

export const QUALITY_PARAMS = Object.keys(WORDS);

/** The search's conditions that come from a quality figure or an alert. */
export function QualityChips(): ReactNode {
  const given = pick(useUrlParams()[0], QUALITY_PARAMS);
  return Object.entries(WORDS).map(
    ([name, words]) => given[name] && <FilterChip key={name} name={name} text={words(given[name])} />,
  );
}
