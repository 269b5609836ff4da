import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import type { FigureInfo } from "../../../api/types";
import { useStaleCheck } from "../../../api/useStaleCheck";
import { Confirm } from "../../../parts/Confirm";
import { CheckField, TextField } from "../../../parts/fields";
import { useAlertChange } from "../queries";
import { draftOf, type Rule, ruleOf } from "./draft";
import { RuleSentence } from "./RuleSentence";
import { conditionWords, scopeWords } from "./words";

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
  const load = async (): Promise<Rule | undefined> =>
    (await body(api.GET("/api/v1/alert-rules"))).rows.find((row) => row.id === id)?.settings;
  const checkStale = useStaleCheck("rule", rule.settings, load, (present) => {
    const info = figures.find(({ figure }) => figure === present.figure) ?? rule.info;
    const state = present.enabled ? "on" : "off";
    return [present.name, conditionWords(present, info), scopeWords(present, info), state].join("; ");
  });
  const save = useAlertChange(async () => {
    if (id === undefined) return body(api.POST("/api/v1/alert-rules", { body: ruleOf(draft) }));
    await checkStale();
    return body(api.PUT("/api/v1/alert-rules/{id}", { params: { path: { id } }, body: ruleOf(draft) }));
  }, onClose);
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
