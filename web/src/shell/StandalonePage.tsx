import type { ReactNode } from "react";
import { Link } from "react-router";
import { useTitle } from "../parts/Page";
import { Brand } from "./Brand";
import { ThemeSwitch } from "./ThemeSwitch";

/** The frame of the small pages that come before the dashboard. */
export function StandalonePage({ title, children }: { title: string; children: ReactNode }): ReactNode {
  useTitle(title);
  return (
    <main className="standalone-page">
      <Brand />
      <div className="card">
        <h1>{title}</h1>
        {children}
      </div>
      <div className="row spread">
        <Link to="/api-docs">API reference</Link>
        <ThemeSwitch />
      </div>
    </main>
  );
}
