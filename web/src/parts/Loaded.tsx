import type { UseQueryResult } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { ErrorNotice, Loading } from "./Notice";

interface Props<Data> {
  query: UseQueryResult<Data>;
  children: (data: Data) => ReactNode;
}

/** Shows a query's data once it is there, and dims that of the view before while the next one loads. */
export function Loaded<Data>({ query, children }: Props<Data>): ReactNode {
  const { data, error, isPending, isPlaceholderData } = query;
  return (
    <>
      <ErrorNotice error={error} />
      {isPending && <Loading />}
      {data !== undefined && (
        <div className={isPlaceholderData ? "stack stale" : "stack"} aria-busy={isPlaceholderData}>
          {children(data)}
        </div>
      )}
    </>
  );
}
