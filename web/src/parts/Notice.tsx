// What a page says in place of, or beside, its data.
import type { ReactNode } from "react";
import { sentence } from "../lib/format";

export function Notice({
  tone = "info",
  children,
}: {
  tone?: "info" | "good" | "warn" | "bad";
  children: ReactNode;
}): ReactNode {
  return (
    <div className={`notice ${tone}`} role={{ info: undefined, good: "status", warn: undefined, bad: "alert" }[tone]}>
      {children}
    </div>
  );
}

export function ErrorNotice({ error }: { error: Error | null }): ReactNode {
  return error && <Notice tone="bad">{sentence(error.message)}</Notice>;
}

export function Loading(): ReactNode {
  return (
    <p className="loading" role="status">
      Loading…
    </p>
  );
}

/** Says why there is nothing to show, and what to do next. */
export function Empty({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <div className="card empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}
