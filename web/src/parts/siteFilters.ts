import type { Site } from "../api/types";
import { DIRECTIONS } from "../lib/words";
import type { Filter } from "./FilterBar";

/** Offers the names that the site file has. Without any, the name is typed. */
export function nameFilter(name: string, label: string, names: string[]): Filter {
  return {
    name,
    label,
    placeholder: "All",
    options: names.length > 0 ? Object.fromEntries(names.map((name) => [name, name])) : undefined,
  };
}

export function operatorFilter(site: Site): Filter {
  return nameFilter("operator", "Operator", site.operators.map(({ code }) => code).sort());
}

/** Each operator by its code, as the options of a choice. */
export function operatorOptions(site: Site): Record<string, string> {
  const sorted = site.operators.toSorted((one, other) => one.code.localeCompare(other.code));
  return Object.fromEntries(sorted.map(({ code, name }) => [code, name ? `${code} – ${name}` : code]));
}

export function trunkFilter(name: string, label: string, site: Site): Filter {
  return nameFilter(name, label, site.operators.flatMap(({ trunks }) => trunks).sort());
}

export const DIRECTION_FILTER: Filter = { name: "direction", label: "Direction", options: DIRECTIONS };

/** The filters that both the calls and the figures over them have. */
export function siteFilters(site: Site): Filter[] {
  return [operatorFilter(site), nameFilter("point", "Point", site.points), DIRECTION_FILTER];
}
