import "./access.css";
import type { ReactNode } from "react";
import { type FrameProps, TabbedPage } from "../../parts/TabbedPage";

const TABS = { "/users": "Users", "/tokens": "Tokens", "/masks": "Masks", "/retention": "Retention" };

export function AccessFrame(props: FrameProps): ReactNode {
  return <TabbedPage title="Users and tokens" paths={TABS} {...props} />;
}
