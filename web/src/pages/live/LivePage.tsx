import type { ReactNode } from "react";
import { Page } from "../../parts/Page";
import { LiveCalls } from "./LiveCalls";
import { Probes } from "./Probes";

const REFRESH_MS = 3000;

export function LivePage(): ReactNode {
  return (
    <Page title="Live">
      <Probes refetchInterval={REFRESH_MS}>
        <LiveCalls refetchInterval={REFRESH_MS} />
      </Probes>
    </Page>
  );
}
