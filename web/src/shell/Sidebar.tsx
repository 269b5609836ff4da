import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Link, useLocation } from "react-router";
import { api, body } from "../api/client";
import { RANGE_PARAMS } from "../lib/range";
import { dropUnsaved, useHasUnsaved } from "../lib/unsaved";
import { pick, useListSearch, withParams } from "../lib/url";
import { ROLES } from "../lib/words";
import { OwnPassword } from "../pages/account/OwnPassword";
import { Icon } from "../parts/Icon";
import { ErrorNotice } from "../parts/Notice";
import { Brand } from "./Brand";
import { useAppContext } from "./context";
import { DropQuestion } from "./LeaveQuestion";
import { isOpenTo, PAGES } from "./pages";
import { ThemeSwitch } from "./ThemeSwitch";

export function Sidebar(): ReactNode {
  const { user, site } = useAppContext();
  const range = pick(new URLSearchParams(useListSearch()), RANGE_PARAMS);
  const entries = PAGES.flatMap((page) => (page.menu && isOpenTo(page, user.role) ? { ...page, ...page.menu } : []));
  const { pathname } = useLocation();
  const isWithin = (path: string): boolean => pathname === path || pathname.startsWith(`${path}/`);
  const hasUnsaved = useHasUnsaved();
  const [isAsking, setAsking] = useState(false);
  const signOut = useMutation({
    mutationFn: () => body(api.DELETE("/api/v1/session")),
    onMutate: () => setAsking(false),
    onSuccess: () => {
      dropUnsaved();
      // A full page load discards everything that was cached for this user.
      window.location.assign("/sign-in");
    },
  });

  return (
    <header className="sidebar">
      <div>
        <Brand />
        {site.name && <p className="site-name">Site {site.name}</p>}
      </div>
      <nav aria-label="Pages">
        {[...new Set(entries.map((entry) => entry.section))].map((section) => (
          <div key={section} role="group" aria-label={section}>
            <p className="section-name">{section}</p>
            {entries
              .filter((entry) => entry.section === section)
              .map(({ path, name, icon, keepsRange, also = [], badge: Badge }) => (
                <Link
                  key={path}
                  to={withParams(path, keepsRange ? range : {})}
                  aria-current={[path, ...also].some(isWithin) ? "page" : undefined}
                >
                  <Icon name={icon} />
                  {name}
                  {Badge && <Badge />}
                </Link>
              ))}
          </div>
        ))}
        <Link className="last" to="/api-docs">
          <Icon name="code" />
          API reference
        </Link>
      </nav>
      <div className="account">
        <ThemeSwitch />
        <div className="user">
          <p>
            <strong>{user.name}</strong>
            <span className="muted">{ROLES[user.role]}</span>
          </p>
          <button type="button" onClick={() => (hasUnsaved ? setAsking(true) : signOut.mutate())}>
            Sign out
          </button>
        </div>
        {isAsking && (
          <DropQuestion
            action="Sign out without saving"
            onDrop={() => signOut.mutate()}
            onStay={() => setAsking(false)}
          />
        )}
        <OwnPassword />
        <ErrorNotice error={signOut.error} />
      </div>
    </header>
  );
}
