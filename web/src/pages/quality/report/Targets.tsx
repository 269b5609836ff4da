import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { cache } from "../../../api/cache";
import { api, body } from "../../../api/client";
import type { FigureInfo } from "../../../api/types";
import { fromTyped, toTyped, UNIT_SIGNS } from "../../../lib/figures";
import { Confirm } from "../../../parts/Confirm";
import { TextField } from "../../../parts/fields";
import { ErrorNotice } from "../../../parts/Notice";

const ROUTE = "/api/v1/quality-targets/{operator}";

interface Props {
  operator: string;
  figures: FigureInfo[];
}

/** The targets are read when the form opens, so that it shows the present ones. */
export function EditTargets({ operator, figures }: Props): ReactNode {
  const open = useMutation({ mutationFn: () => body(api.GET(ROUTE, { params: { path: { operator } } })) });
  return (
    <>
      <ErrorNotice error={open.error} />
      <button type="button" onClick={() => open.mutate()}>
        Edit the targets
      </button>
      {open.data && (
        <TargetForm
          operator={operator}
          figures={figures.filter((info) => info.can_have_target)}
          targets={open.data.targets}
          onClose={open.reset}
        />
      )}
    </>
  );
}

function TargetForm(props: Props & { targets: Record<string, number>; onClose: () => void }): ReactNode {
  const { operator, figures, targets, onClose } = props;
  const [edits, setEdits] = useState<Record<string, string>>({});
  const typed = ({ figure, unit }: FigureInfo): string =>
    edits[figure] ?? (targets[figure] === undefined ? "" : toTyped(unit, targets[figure]));
  const save = useMutation({
    mutationFn: async () => {
      // Only the edited figures are replaced, so that what somebody else has set meanwhile stays.
      const params = { path: { operator } };
      const present = (await body(api.GET(ROUTE, { params }))).targets;
      const kept = Object.entries(present).filter(([figure]) => edits[figure] === undefined);
      const given = figures
        .filter(({ figure }) => edits[figure]?.trim())
        .map((info) => [info.figure, fromTyped(info.unit, typed(info), info.label)] as const);
      await body(api.PUT(ROUTE, { params, body: { targets: Object.fromEntries([...kept, ...given]) } }));
      await cache.invalidateQueries({ queryKey: ["quality-report", operator] });
    },
    onSuccess: onClose,
  });
  return (
    <Confirm
      title={`Targets agreed with ${operator}`}
      action="Save the targets"
      status={save}
      onConfirm={save.mutate}
      onCancel={onClose}
    >
      <p className="muted">
        Leave a figure empty if it has no target. They apply to the reports of past months too, and to the alert rules
        that compare with a target.
      </p>
      <div className="targets">
        {figures.map((info) => (
          <TextField
            key={info.figure}
            label={`${info.label}, at ${info.better === "higher" ? "least" : "most"}${UNIT_SIGNS[info.unit] && ` (${UNIT_SIGNS[info.unit]})`}`}
            inputMode="decimal"
            value={typed(info)}
            onChange={(text) => setEdits({ ...edits, [info.figure]: text })}
          />
        ))}
      </div>
    </Confirm>
  );
}
