import { useSearchParams } from "react-router";
import { RANGE_PARAMS } from "../../lib/range";
import { type Changes, pick, withParams } from "../../lib/url";

export const FILTER_PARAMS = ["operator", "point", "direction"];

/** Makes addresses of the calls behind a figure: the overview's range and filters, narrowed further. */
export function useCallsLink(): (conditions: Changes) => string {
  const kept = pick(useSearchParams()[0], [...RANGE_PARAMS, ...FILTER_PARAMS]);
  return (conditions) => withParams("/calls", { ...kept, ...conditions });
}
