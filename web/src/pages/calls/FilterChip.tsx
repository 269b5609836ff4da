import type { ReactNode } from "react";
import { useUrlParams } from "../../lib/url";
import { Icon } from "../../parts/Icon";
import { Clipped } from "../../parts/Table";

/** A condition that came with a link and has no field of its own. */
export function FilterChip({ name, text }: { name: string; text: string }): ReactNode {
  const [, change] = useUrlParams();
  return (
    <button type="button" className="chip" onClick={() => change({ [name]: "" })}>
      <span className="unseen">Remove the filter </span>
      <Clipped text={text} />
      <Icon name="close" />
    </button>
  );
}
