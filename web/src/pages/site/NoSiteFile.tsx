import type { ReactNode } from "react";
import { Empty } from "../../parts/Notice";

export function NoSiteFile({ mayEdit }: { mayEdit: boolean }): ReactNode {
  return (
    <Empty title="There is no site file yet">
      <p>Without one, no call has an operator. On the host with the mirror port, this writes a first draft:</p>
      <pre>trunkmeter-probe discover --interface eth1 &gt; site.toml</pre>
      <p>
        It also takes a capture file in place of the interface.{" "}
        {mayEdit ? "Drop the draft below, and name your SBCs and partners in it." : "An admin can then save it here."}
      </p>
    </Empty>
  );
}
