import type { ReactNode } from "react";
import { useLocation } from "react-router";
import { Page } from "./Page";
import { Tabs } from "./Tabs";

export interface FrameProps {
  aside?: ReactNode;
  children: ReactNode;
}

/** One of several pages that share a title. `paths` gives each one's tab by its address. */
export function TabbedPage(props: FrameProps & { title: string; paths: Record<string, string> }): ReactNode {
  const { title, paths, aside, children } = props;
  const { pathname } = useLocation();
  const tabs = Object.entries(paths).map(([to, name]) => ({ name, to, isCurrent: pathname === to }));
  return (
    <Page title={title} aside={aside}>
      <Tabs label="Views" tabs={tabs} />
      {children}
    </Page>
  );
}
