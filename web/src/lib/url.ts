// Filters live in the URL, so that every view can be bookmarked and sent to a colleague.
import { useLocation, useNavigate, useSearchParams } from "react-router";

/** An empty or undefined value removes its parameter. */
export type Changes = Record<string, string | number | undefined>;

export function withParams(path: string, params: Changes): string {
  const given = Object.entries(params).filter(([, value]) => value !== undefined && value !== "");
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return query ? `${path}?${query.replaceAll("%3A", ":")}` : path;
}

/** Those of the named parameters that have a value. */
export function pick(params: URLSearchParams, names: readonly string[]): Record<string, string> {
  return Object.fromEntries([...params].filter(([name, value]) => names.includes(name) && value.trim() !== ""));
}

/** The URL's parameters, and a way to change some. Any change returns to the first page of a list. */
export function useUrlParams(): [URLSearchParams, (changes: Changes) => void] {
  const [params] = useSearchParams();
  const navigate = useNavigate();
  const change = (changes: Changes): void => {
    // The address bar is ahead of the router when two changes come before a render.
    const { pathname, search } = window.location;
    const next = withParams(pathname, { ...Object.fromEntries(new URLSearchParams(search)), cursor: "", ...changes });
    if (next !== pathname + search) void navigate(next);
  };
  return [params, change];
}

/** The query of this page or, on a page that was opened from a list, of that list. */
export function useListSearch(): string {
  const location = useLocation();
  return (location.state as { search?: string } | null)?.search ?? location.search;
}

/** What a list hands to the pages that it opens, so that they can lead back to it. */
export function useListState(): { pathname: string; search: string } {
  const { pathname, search } = useLocation();
  return { pathname, search };
}

/** The address of the list that this page was opened from, else of the list at `usual`. */
export function useListAddress(usual: string): string {
  const list = useLocation().state as { pathname?: string } | null;
  return (list?.pathname ?? usual) + useListSearch();
}
