import { REFRESH_MS } from "../api/cache";
import { defaultRange, type Range, rangeParams, readRange } from "../lib/range";
import { useUrlParams } from "../lib/url";
import { useAppContext } from "../shell/context";

interface RangeState {
  range: Range;
  setRange: (range: Range) => void;
  /** Queries over the range use this interval, so that a relative range refreshes by itself. */
  refetchInterval: number | false;
}

/** The time range in the URL. */
export function useRange(): RangeState {
  const { site, loadedAt } = useAppContext();
  const [params, change] = useUrlParams();
  const range = readRange(params, site.timezone) ?? defaultRange(site, loadedAt);
  return {
    range,
    setRange: (range) => change(rangeParams(range)),
    refetchInterval: typeof range === "string" || site.loading_history ? REFRESH_MS : false,
  };
}
