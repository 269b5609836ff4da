import type { ReactNode } from "react";
import { Icon } from "./Icon";

export function Download({
  href,
  name,
  primary,
  children,
}: {
  href: string;
  /** Of the file, unless the server gives one. */
  name?: string;
  primary?: boolean;
  children: ReactNode;
}): ReactNode {
  return (
    <a className={primary ? "button primary" : "button"} download={name ?? true} href={href}>
      <Icon name="download" />
      {children}
    </a>
  );
}
