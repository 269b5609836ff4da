import type { ReactNode } from "react";
import { Link } from "react-router";

export interface Tab {
  name: string;
  to: string;
  isCurrent: boolean;
  count?: ReactNode;
}

/** Each tab is an address, so it can be bookmarked, and Back returns to the one before. */
export function Tabs({ label, tabs }: { label: string; tabs: Tab[] }): ReactNode {
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(({ name, to, isCurrent, count }) => (
        <Link key={name} to={to} aria-current={isCurrent ? "page" : undefined}>
          {name} {count !== undefined && <span className="badge plain">{count}</span>}
        </Link>
      ))}
    </nav>
  );
}
