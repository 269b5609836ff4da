// Which forms hold edits that are not saved. The shell asks before anything would drop them.
import { useId, useLayoutEffect, useState, useSyncExternalStore } from "react";

/** The value says whether going to another page needs a question. */
const forms = new Map<string, boolean>();
const listeners = new Set<() => void>();
let isSubmitting = false;

const askBrowser = (event: Event): void => event.preventDefault();

function announce(): void {
  if (forms.size > 0) window.addEventListener("beforeunload", askBrowser);
  else window.removeEventListener("beforeunload", askBrowser);
  listeners.forEach((listener) => listener());
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function holdUnsaved(id: string, { guardsLinks }: { guardsLinks: boolean }): void {
  forms.set(id, guardsLinks);
  announce();
}

export function releaseUnsaved(id: string): void {
  forms.delete(id);
  announce();
}

/** The user has agreed to lose them all. */
export function dropUnsaved(): void {
  forms.clear();
  announce();
}

/** Runs a form's own action. If that is to go to another page, it takes what was typed along, and drops nothing. */
export function submitEdits(action: () => void): void {
  isSubmitting = true;
  setTimeout(() => (isSubmitting = false));
  action();
}

export function linksDropEdits(): boolean {
  return !isSubmitting && [...forms.values()].includes(true);
}

export function useHasUnsaved(): boolean {
  return useSyncExternalStore(subscribe, () => forms.size > 0);
}

/** Guards a form's edits. While `isSaving`, the form may itself lead on to another page. */
export function useUnsaved(isEdited: boolean, isSaving = false): void {
  const id = useId();
  useLayoutEffect(() => {
    if (isEdited) holdUnsaved(id, { guardsLinks: !isSaving });
    else releaseUnsaved(id);
  }, [id, isEdited, isSaving]);
  // Releasing the edits between two of the changes above would let an ended sign-in take the page away.
  useLayoutEffect(() => () => releaseUnsaved(id), [id]);
}

/**
 * The same for a form that cannot tell whether it differs from what is stored. It counts as edited from the first
 * `onChange` until it is sent without an error.
 */
export function useUnsavedForm(status: { isPending: boolean; error: Error | null }): {
  isEdited: boolean;
  onChange: () => void;
} {
  const [isEdited, setEdited] = useState(false);
  const [wasPending, setWasPending] = useState(status.isPending);
  if (status.isPending !== wasPending) {
    setWasPending(status.isPending);
    if (wasPending && !status.error) setEdited(false);
  }
  useUnsaved(isEdited, status.isPending);
  return { isEdited, onChange: () => setEdited(true) };
}
