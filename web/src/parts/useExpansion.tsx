import { type ReactNode, useState } from "react";
import { Icon } from "./Icon";

interface Expansion<Key> {
  isOpen: (key: Key) => boolean;
  toggle: (key: Key) => void;
  /** The button in a row. `about` tells it from the other rows' for a screen reader. */
  button: (key: Key, about: string) => ReactNode;
}

/** Which row of a table shows its details. */
export function useExpansion<Key>(): Expansion<Key> {
  const [open, setOpen] = useState<Key>();
  const toggle = (key: Key): void => setOpen(key === open ? undefined : key);
  const button = (key: Key, about: string): ReactNode => (
    <button type="button" className="quiet expander" aria-expanded={key === open} onClick={() => toggle(key)}>
      Details<span className="unseen"> of {about}</span>
      <Icon name="down" />
    </button>
  );
  return { isOpen: (key) => key === open, toggle, button };
}
