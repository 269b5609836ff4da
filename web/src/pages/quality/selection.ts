// What the URL asks of the quality page.
import { useSearchParams } from "react-router";
import { RANGE_PARAMS } from "../../lib/range";
import { type Changes, pick, withParams } from "../../lib/url";
import { DIMENSIONS } from "../../lib/words";

export const FILTER_PARAMS = Object.keys(DIMENSIONS);

/** Makes addresses of the calls behind a figure: the page's range and filters, narrowed further. */
export function useCallsLink(): (conditions: Changes) => string {
  const kept = pick(useSearchParams()[0], [...RANGE_PARAMS, ...FILTER_PARAMS]);
  return (conditions) => withParams("/calls", { ...kept, ...conditions });
}

/** Makes addresses of this page with some parameters changed. */
export function useViewLink(): (changes: Changes) => string {
  const kept = Object.fromEntries(useSearchParams()[0]);
  return (changes) => withParams("/quality", { ...kept, ...changes });
}
