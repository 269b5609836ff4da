import { Fragment, type ReactNode, useEffect, useId } from "react";
import { Link } from "react-router";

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

/** The pages above this one, the topmost first. */
export type Breadcrumbs = [name: string, to: string][];

export function Page({ title, aside, breadcrumbs, children }: Props & { breadcrumbs?: Breadcrumbs }): ReactNode {
  useTitle(title);
  return (
    <div className="page">
      {breadcrumbs && (
        <nav className="breadcrumbs" aria-label="Pages above">
          {breadcrumbs.map(([name, to]) => (
            <Fragment key={to}>
              <Link to={to}>{name}</Link>
              <span aria-hidden="true">/</span>
            </Fragment>
          ))}
        </nav>
      )}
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
