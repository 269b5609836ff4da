import { skipToken, useQuery } from "@tanstack/react-query";
import { useEffect, useState } from "react";
import { cache } from "../../api/cache";
import type { Draft } from "./draft";

const KEY = ["site-draft"];

/** The unsaved change, if any. It outlasts a visit to another page, and the browser asks before it would be lost. */
export function useDraft(): [Draft | null, (draft: Draft | null) => void] {
  const kept = useQuery<Draft | null>({ queryKey: KEY, queryFn: skipToken, gcTime: Infinity });
  // The cache tells of a change too late for a text field, whose caret would jump.
  const [draft, setDraft] = useState(kept.data ?? null);
  const isUnsaved = draft !== null;
  useEffect(() => {
    if (!isUnsaved) return;
    const ask = (event: Event): void => event.preventDefault();
    window.addEventListener("beforeunload", ask);
    return () => window.removeEventListener("beforeunload", ask);
  }, [isUnsaved]);
  const change = (next: Draft | null): void => {
    setDraft(next);
    cache.setQueryData(KEY, next);
  };
  return [draft, change];
}
