import type { ReactNode } from "react";
import { lastDigits } from "../lib/format";
import { Icon } from "../parts/Icon";
import { useAppContext } from "./context";

export function MaskNote(): ReactNode {
  const digits = useAppContext().user.masked_digits;
  if (!digits) return null;
  return (
    <p className="mask-note muted small">
      <Icon name="lock" />
      Your role sees numbers with {lastDigits(digits)} hidden, here and in exports.
    </p>
  );
}
