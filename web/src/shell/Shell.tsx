import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useState } from "react";
import { Navigate, Outlet, useLocation, useNavigationType } from "react-router";
import { REFRESH_MS, sessionQuery, siteQuery } from "../api/cache";
import { useHasUnsaved } from "../lib/unsaved";
import { withParams } from "../lib/url";
import { ErrorNotice, Loading } from "../parts/Notice";
import { AppContext } from "./context";
import { LeaveQuestion } from "./LeaveQuestion";
import { SignInAgain } from "./SignInAgain";
import { StandalonePage } from "./StandalonePage";
import { Sidebar } from "./Sidebar";

/**
 * The frame of every page that needs a user. Without one it leads to the sign-in, which leads back. A page with unsaved
 * edits stays instead, behind a sign-in of its own.
 */
export function Shell(): ReactNode {
  const { pathname, search } = useLocation();
  // The session is polled, because an admin can change the role or its mask at any time. It may also have been
  // renewed in another tab.
  const session = useQuery({ ...sessionQuery, refetchInterval: REFRESH_MS, refetchOnWindowFocus: "always" });
  const site = useQuery({ ...siteQuery, enabled: Boolean(session.data) });
  useTopOfNewPage(pathname);
  const hasUnsaved = useHasUnsaved();
  const [lastUser, setLastUser] = useState(session.data);
  if (session.data && session.data !== lastUser) setLastUser(session.data);
  const user = session.data ?? (hasUnsaved ? lastUser : undefined);

  if (session.data === null && !user) {
    const next = pathname + search;
    return <Navigate to={withParams("/sign-in", { next: next === "/" ? "" : next })} replace />;
  }
  if (!user || !site.data) {
    const error = session.error ?? site.error;
    if (!error) return <Loading />;
    return (
      <StandalonePage title="The dashboard cannot load">
        <ErrorNotice error={error} />
        <button type="button" onClick={() => window.location.reload()}>
          Try again
        </button>
      </StandalonePage>
    );
  }
  return (
    <AppContext value={{ user, site: site.data, loadedAt: site.dataUpdatedAt }}>
      <div className="shell">
        <a className="skip" href="#content">
          Skip to the content
        </a>
        <Sidebar />
        <main id="content" tabIndex={-1}>
          {site.data.simulated && (
            <p className="banner" role="status">
              <strong>This traffic is simulated.</strong> Every operator, number and call is made up.
              {site.data.loading_history && " Earlier days are still loading."}
            </p>
          )}
          <Outlet />
        </main>
      </div>
      <LeaveQuestion />
      {session.data === null && <SignInAgain name={user.name} />}
    </AppContext>
  );
}

/** Scrolls a new page to its top, except on going back, where the browser restores the position. */
function useTopOfNewPage(pathname: string): void {
  const isBack = String(useNavigationType()) === "POP";
  useEffect(() => {
    if (!isBack) window.scrollTo(0, 0);
    // eslint-disable-next-line react-hooks/exhaustive-deps -- a change of filters must not scroll
  }, [pathname]);
}
