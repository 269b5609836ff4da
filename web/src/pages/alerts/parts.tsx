// These components are shared by every view of an alert.
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Alert } from "../../api/types";
import { useListState } from "../../lib/url";
import { formatTime } from "../../lib/zone";
import { useAppContext } from "../../shell/context";
import { lasting, pageLabel } from "./state";

/** Shows an alert's subject, and adds the operator unless the subject already names it. */
export function Subject({ alert: { operator, subject } }: { alert: Alert }): ReactNode {
  const name = useAppContext().site.operators.find(({ code }) => code === operator)?.name ?? operator;
  return name && !subject.includes(name) ? `${name}, ${subject}` : subject;
}

export function Since({ alert: { since } }: { alert: Alert }): ReactNode {
  const { site, loadedAt } = useAppContext();
  return `since ${formatTime(since, site.timezone, "minute")} (${lasting(loadedAt - Date.parse(since))})`;
}

export function AlertLinks({
  alert: { page, example_call },
  className,
}: {
  alert: Alert;
  className?: string;
}): ReactNode {
  const state = useListState();
  return (
    <>
      {example_call && (
        <Link className={className} to={`/calls/${example_call}`} state={state}>
          Example call
        </Link>
      )}
      {page !== state.pathname && (
        <Link className={className} to={page}>
          {pageLabel(page)}
        </Link>
      )}
    </>
  );
}
