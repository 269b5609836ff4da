import { skipToken, useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { cache } from "../../api/cache";
import { holdUnsaved, releaseUnsaved } from "../../lib/unsaved";
import type { Draft } from "./draft";

const NAME = "site-draft";
const KEY = [NAME];

/** The unsaved change, if any. It outlasts a visit to another page, so links need no question. */
export function useDraft(): [Draft | null, (draft: Draft | null) => void] {
  const kept = useQuery<Draft | null>({ queryKey: KEY, queryFn: skipToken, gcTime: Infinity });
  // The cache tells of a change too late for a text field, whose caret would jump.
  const [draft, setDraft] = useState(kept.data ?? null);
  const change = (next: Draft | null): void => {
    if (next) holdUnsaved(NAME, { guardsLinks: false });
    else releaseUnsaved(NAME);
    setDraft(next);
    cache.setQueryData(KEY, next);
  };
  return [draft, change];
}
