import { useEffect } from "react";

/**
 * Takes Escape away from the browser, for a dialog that opens by itself on top of another. The browser would close
 * both at once, and so drop the edits in the lower one.
 */
export function useEscape(onEscape?: () => void): void {
  useEffect(() => {
    const listener = (event: KeyboardEvent): void => {
      if (event.key !== "Escape") return;
      event.preventDefault();
      onEscape?.();
    };
    document.addEventListener("keydown", listener, true);
    return () => document.removeEventListener("keydown", listener, true);
  }, [onEscape]);
}
