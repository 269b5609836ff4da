import type { ReactNode } from "react";
import { Icon } from "./Icon";

export function Download({
  href,
  primary,
  children,
}: {
  href: string;
  primary?: boolean;
  children: ReactNode;
}): ReactNode {
  return (
    <a className={primary ? "button primary" : "button"} download href={href}>
      <Icon name="download" />
      {children}
    </a>
  );
}
