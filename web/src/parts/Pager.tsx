import type { ReactNode } from "react";
import { useLocation, useNavigate, useSearchParams } from "react-router";
import { counted } from "../lib/format";
import { withParams } from "../lib/url";
import { Icon } from "./Icon";

const ORDERS = {
  newest: { note: ", newest first", first: "Newest", back: "Newer", on: "Older" },
  oldest: { note: ", oldest first", first: "Oldest", back: "Older", on: "Newer" },
  listed: { note: "", first: "First", back: "Previous", on: "Next" },
};

interface Props {
  count: number;
  next?: string | null;
  busy: boolean;
  noun?: string;
  /** What comes first. */
  order?: keyof typeof ORDERS;
}

/** A cursor only leads on, so the way back is kept with the browser's history. */
export function Pager({ count, next, busy, noun = "call", order = "newest" }: Props): ReactNode {
  const words = ORDERS[order];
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
        {counted(count, noun)}
        {(next || cursor) && " on this page"}
        {words.note}
      </p>
      {(next || cursor) && (
        <nav className="row" aria-label={`Pages of ${noun}s`}>
          <button type="button" disabled={!cursor} onClick={() => go("", [])}>
            {words.first}
          </button>
          <button
            type="button"
            disabled={earlier.length === 0}
            onClick={() => go(earlier.at(-1), earlier.slice(0, -1))}
          >
            <Icon name="left" />
            {words.back}
          </button>
          <button type="button" disabled={!next} onClick={() => busy || go(next ?? "", [...earlier, cursor])}>
            {words.on}
            <Icon name="right" />
          </button>
        </nav>
      )}
    </div>
  );
}
