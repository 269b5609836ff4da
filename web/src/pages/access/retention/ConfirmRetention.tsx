import type { ReactNode } from "react";
import { api, body } from "../../../api/client";
import type { Schemas } from "../../../api/types";
import { useChange } from "../../../api/useChange";
import { counted } from "../../../lib/format";
import { Confirm } from "../../../parts/Confirm";
import { Facts } from "../../../parts/Facts";
import { Notice } from "../../../parts/Notice";
import { DueRuns } from "./DayRuns";
import { KEPT, KINDS_KEPT } from "./kept";

interface Props {
  plan: Schemas["RetentionView"];
  onDone: () => void;
  onCancel: () => void;
}

const lasting = (days?: number | null): string => (days ? `Kept for ${counted(days, "day")}` : "Kept for good");

/** Saves the very settings that were previewed. */
export function ConfirmRetention({ plan: { settings, due }, onDone, onCancel }: Props): ReactNode {
  const save = useChange("retention", () => body(api.PUT("/api/v1/retention", { body: settings })), onDone);
  const deletesNow = due.some((run) => !run.held_because);
  const deletesEver = KINDS_KEPT.some((kept) => settings[`${kept}_days`]);
  return (
    <Confirm
      title="Set this retention?"
      action={deletesNow ? "Set it and delete" : "Set the retention"}
      status={save}
      onConfirm={save.mutate}
      onCancel={onCancel}
    >
      <Facts facts={KINDS_KEPT.map((kept) => [KEPT[kept].name, lasting(settings[`${kept}_days`])])} />
      <DueRuns due={due} going="Deleted within minutes" />
      {!deletesNow && <p>Nothing is deleted now.</p>}
      {deletesEver && (
        <Notice tone="warn">
          From now on, each day is deleted once it is old enough and nothing holds it. A deletion cannot be undone.
        </Notice>
      )}
    </Confirm>
  );
}
