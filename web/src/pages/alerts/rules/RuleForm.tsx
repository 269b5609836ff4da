import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import type { FigureInfo } from "../../../api/types";
import { Confirm } from "../../../parts/Confirm";
import { CheckField, TextField } from "../../../parts/fields";
import { useAlertChange } from "../queries";
import { draftOf, type Rule, ruleOf } from "./draft";
import { RuleSentence } from "./RuleSentence";

/** A new rule has no id. */
export interface RuleRow {
  id?: number;
  settings: Rule;
  info: FigureInfo;
}

export function RuleForm(props: { rule: RuleRow; figures: FigureInfo[]; onClose: () => void }): ReactNode {
  const { rule, figures, onClose } = props;
  const { id } = rule;
  const [draft, setDraft] = useState(() => draftOf(rule.settings, rule.info));
  const save = useAlertChange(
    () =>
      id === undefined
        ? body(api.POST("/api/v1/alert-rules", { body: ruleOf(draft) }))
        : body(api.PUT("/api/v1/alert-rules/{id}", { params: { path: { id } }, body: ruleOf(draft) })),
    onClose,
  );
  return (
    <Confirm
      title={id === undefined ? "Add a rule" : "Edit the rule"}
      action="Save the rule"
      status={save}
      onConfirm={save.mutate}
      onCancel={onClose}
    >
      <TextField label="Name" required value={draft.name} onChange={(name) => setDraft({ ...draft, name })} />
      <RuleSentence draft={draft} figures={figures} onChange={setDraft} />
      <CheckField
        label="The rule is on"
        value={draft.enabled}
        onChange={(enabled) => setDraft({ ...draft, enabled })}
      />
    </Confirm>
  );
}
