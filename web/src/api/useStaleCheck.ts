import { useState } from "react";

/**
 * For a form that replaces something whole. Call the check before saving. It fails once if somebody else has changed
 * the thing since the form opened, with what it is now, and after that a save replaces it knowingly.
 */
export function useStaleCheck<Settings>(
  noun: string,
  opened: Settings | undefined,
  load: () => Promise<Settings | undefined>,
  describe: (settings: Settings) => string,
): () => Promise<void> {
  const [seen, setSeen] = useState(opened);
  return async () => {
    const present = await load();
    if (present === undefined || JSON.stringify(present) === JSON.stringify(seen)) return;
    setSeen(present);
    throw new Error(
      `Nothing is saved, because this ${noun} has changed since you opened it. It is now: ${describe(present)}. ` +
        "Save again to replace that with yours.",
    );
  };
}
