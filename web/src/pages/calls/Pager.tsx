import type { ReactNode } from "react";
import { useLocation, useNavigate, useSearchParams } from "react-router";
import { counted } from "../../lib/format";
import { withParams } from "../../lib/url";
import { Icon } from "../../parts/Icon";

/** A cursor only leads on, so the way back is kept with the browser's history. */
export function Pager({ count, next, busy }: { count: number; next?: string | null; busy: boolean }): ReactNode {
  const [params] = useSearchParams();
  const location = useLocation();
  const navigate = useNavigate();
  const cursor = params.get("cursor") ?? "";
  const earlier = (location.state as { earlier?: string[] } | null)?.earlier ?? [];
  const go = (cursor: string | undefined, earlier: string[]): void => {
    void navigate(withParams(location.pathname, { ...Object.fromEntries(params), cursor }), { state: { earlier } });
    window.scrollTo(0, 0);
  };
  return (
    <div className="row spread">
      <p className="muted" role="status">
        {counted(count, "call")}
        {(next || cursor) && " on this page"}, newest first
      </p>
      {(next || cursor) && (
        <nav className="row" aria-label="Pages of calls">
          <button type="button" disabled={!cursor} onClick={() => go("", [])}>
            Newest
          </button>
          <button
            type="button"
            disabled={earlier.length === 0}
            onClick={() => go(earlier.at(-1), earlier.slice(0, -1))}
          >
            <Icon name="left" />
            Newer
          </button>
          <button type="button" disabled={!next} onClick={() => busy || go(next ?? "", [...earlier, cursor])}>
            Older
            <Icon name="right" />
          </button>
        </nav>
      )}
    </div>
  );
}
