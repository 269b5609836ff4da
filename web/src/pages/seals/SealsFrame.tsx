import type { ReactNode } from "react";
import { type FrameProps, TabbedPage } from "../../parts/TabbedPage";

const TABS = { "/seals": "Seals", "/completeness": "Completeness", "/archive": "Archive" };

export function SealsFrame(props: FrameProps): ReactNode {
  return <TabbedPage title="Seals and completeness" paths={TABS} {...props} />;
}
