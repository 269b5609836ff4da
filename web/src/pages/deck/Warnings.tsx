import type { ReactNode } from "react";
import { sentence } from "../../lib/format";
import { Notice } from "../../parts/Notice";

export function Warnings({ warnings = [] }: { warnings?: string[] }): ReactNode {
  return warnings.map((warning) => (
    <Notice key={warning} tone="warn">
      {sentence(warning)}
    </Notice>
  ));
}
