import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import { figuresQuery } from "../../../api/figures";
import { Icon } from "../../../parts/Icon";
import { Loaded } from "../../../parts/Loaded";
import { Empty } from "../../../parts/Notice";
import { type Column, Table } from "../../../parts/Table";
import { AlertsFrame } from "../AlertsFrame";
import { useHandlesAlerts, useRules } from "../queries";
import { Remove } from "../Remove";
import { NEW_RULE, type Rule } from "./draft";
import { RuleForm, type RuleRow } from "./RuleForm";
import { conditionWords, scopeWords } from "./words";

type Row = Required<RuleRow>;

const COLUMNS: Column<Row>[] = [
  { heading: "Rule", kind: "prose", cell: ({ settings }) => <strong>{settings.name}</strong> },
  { heading: "Fires when", kind: "prose", cell: ({ settings, info }) => conditionWords(settings, info) },
  { heading: "Judges", kind: "prose", cell: ({ settings, info }) => scopeWords(settings, info) },
  {
    heading: "State",
    cell: ({ settings: { enabled } }) => (
      <span className={`badge ${enabled ? "good" : "plain"}`}>{enabled ? "On" : "Off"}</span>
    ),
  },
];

export function RulesPage(): ReactNode {
  const mayChange = useHandlesAlerts();
  const [edited, setEdited] = useState<RuleRow>();
  const figures = useQuery(figuresQuery);
  const rules = useRules();
  const withInfo = <Entry extends { settings: Rule }>(rule: Entry): (Entry & RuleRow)[] =>
    (figures.data ?? []).filter(({ figure }) => figure === rule.settings.figure).map((info) => ({ ...rule, info }));
  const actions: Column<Row> = {
    heading: "Actions",
    kind: "figure",
    cell: (rule) => (
      <>
        <button type="button" className="quiet" onClick={() => setEdited(rule)}>
          Edit
        </button>
        <Remove
          noun="rule"
          name={rule.settings.name}
          remove={() => body(api.DELETE("/api/v1/alert-rules/{id}", { params: { path: { id: rule.id } } }))}
        >
          Its open alerts are resolved, and its past ones stay.
        </Remove>
      </>
    ),
  };
  const add = mayChange && figures.data && (
    <button type="button" className="primary" onClick={() => setEdited(withInfo({ settings: NEW_RULE })[0])}>
      <Icon name="plus" />
      Add a rule
    </button>
  );
  const list = (rows: Row[]): ReactNode =>
    rows.length === 0 ? (
      <Empty title="There is no rule">
        <p>No alert can fire until an admin or the NOC adds one.</p>
      </Empty>
    ) : (
      <div className="card">
        <Table
          label="Rules"
          columns={mayChange ? [...COLUMNS, actions] : COLUMNS}
          rows={rows}
          rowKey={({ id }) => id}
        />
      </div>
    );
  return (
    <AlertsFrame aside={add}>
      <Loaded query={figures}>{() => <Loaded query={rules}>{(rules) => list(rules.flatMap(withInfo))}</Loaded>}</Loaded>
      <p className="muted small">
        An alert fires once, and is resolved when its condition has been gone for the rule's duration.
      </p>
      {edited && <RuleForm rule={edited} figures={figures.data ?? []} onClose={() => setEdited(undefined)} />}
    </AlertsFrame>
  );
}
