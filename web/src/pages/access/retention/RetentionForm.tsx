import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import { useUnsaved } from "../../../lib/unsaved";
import { CheckField, TextField } from "../../../parts/fields";
import { ErrorNotice, Notice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { useIsAdmin } from "../roles";
import { ConfirmRetention } from "./ConfirmRetention";
import { checked, KEPT, KINDS_KEPT, type Retention } from "./kept";

export function RetentionForm({ saved }: { saved: Retention }): ReactNode {
  const isAdmin = useIsAdmin();
  const [edits, setEdits] = useState<Retention>();
  const [isSaved, setSaved] = useState(false);
  const draft = { ...saved, ...edits };
  useUnsaved(JSON.stringify(draft) !== JSON.stringify(saved));
  const preview = useMutation({
    mutationFn: async () => {
      // Only the edited fields are replaced, so that what somebody else has set meanwhile stays.
      const { settings } = await body(api.GET("/api/v1/retention"));
      return body(api.POST("/api/v1/retention/preview", { body: checked({ ...settings, ...edits }) }));
    },
  });
  const done = (): void => {
    preview.reset();
    setEdits(undefined);
    setSaved(true);
  };
  return (
    <Card
      title="How long things are kept"
      aside="Counted from the end of a UTC day. An empty field keeps them for good"
    >
      <form
        className="card-body stack"
        onSubmit={(event) => {
          event.preventDefault();
          if (!preview.isPending) preview.mutate();
        }}
      >
        <fieldset className="stack" disabled={!isAdmin}>
          <div className="fields">
            {KINDS_KEPT.map((kept) => (
              <TextField
                key={kept}
                label={`${KEPT[kept].name} (days)`}
                hint={KEPT[kept].meaning}
                type="number"
                min={1}
                max={36_500}
                placeholder="For good"
                value={String(draft[`${kept}_days`] ?? "")}
                onChange={(days) => setEdits({ ...edits, [`${kept}_days`]: days ? Number(days) : null })}
              />
            ))}
          </div>
          <CheckField
            label="Let calls expire that nothing bills"
            hint="They have no agreement or no price. An open month and a dispute that is not settled always hold their days."
            value={draft.include_unbilled ?? false}
            onChange={(include_unbilled) => setEdits({ ...edits, include_unbilled })}
          />
        </fieldset>
        <ErrorNotice error={preview.error} />
        {isSaved && !edits && <Notice tone="good">The retention is saved.</Notice>}
        {isAdmin && (
          <div className="row">
            <button className="primary" aria-disabled={preview.isPending}>
              Preview the change…
            </button>
          </div>
        )}
      </form>
      {preview.data && <ConfirmRetention plan={preview.data} onDone={done} onCancel={preview.reset} />}
    </Card>
  );
}
