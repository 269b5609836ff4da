import { type KeyboardEvent, type RefObject, useEffect, useRef, useState } from "react";

interface Panel {
  isOpen: boolean;
  /** Gives the focus back to the button. */
  close: () => void;
  /** The props of the element around the button and its panel. */
  frame: { ref: RefObject<HTMLDivElement | null>; onKeyDown: (event: KeyboardEvent) => void };
  /** The props of the button. */
  opener: { ref: RefObject<HTMLButtonElement | null>; "aria-expanded": boolean; onClick: () => void };
}

/** A panel that drops from a button. Escape closes it, and so does a click or the focus elsewhere. */
export function usePanel(): Panel {
  const [isOpen, setOpen] = useState(false);
  const frame = useRef<HTMLDivElement>(null);
  const opener = useRef<HTMLButtonElement>(null);

  useEffect(() => {
    const closeFromOutside = (event: Event): void => {
      if (!frame.current?.contains(event.target as Node)) setOpen(false);
    };
    const events = ["pointerdown", "focusin"];
    events.forEach((name) => document.addEventListener(name, closeFromOutside));
    return () => events.forEach((name) => document.removeEventListener(name, closeFromOutside));
  }, []);

  const close = (): void => {
    setOpen(false);
    opener.current?.focus();
  };
  return {
    isOpen,
    close,
    frame: { ref: frame, onKeyDown: (event) => isOpen && event.key === "Escape" && close() },
    opener: { ref: opener, "aria-expanded": isOpen, onClick: () => setOpen(!isOpen) },
  };
}
