import { type ReactNode, useEffect, useId } from "react";

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · trunkmeter`;
  }, [title]);
}

interface Props {
  title: string;
  /** Stands at the far end of the heading's line. */
  aside?: ReactNode;
  children: ReactNode;
}

export function Page({ title, aside, children }: Props): ReactNode {
  useTitle(title);
  return (
    <div className="page">
      <div className="row spread">
        <h1>{title}</h1>
        {aside}
      </div>
      {children}
    </div>
  );
}

export function Card({ title, aside, children }: Props): ReactNode {
  const id = useId();
  return (
    <section className="card" aria-labelledby={id}>
      <div className="card-heading">
        <h2 id={id}>{title}</h2>
        {aside && <span className="muted">{aside}</span>}
      </div>
      {children}
    </section>
  );
}
