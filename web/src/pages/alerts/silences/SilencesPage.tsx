import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { REFRESH_MS } from "../../../api/cache";
import { api, body } from "../../../api/client";
import type { Schemas } from "../../../api/types";
import { formatTime } from "../../../lib/zone";
import { Icon } from "../../../parts/Icon";
import { Loaded } from "../../../parts/Loaded";
import { Empty, ErrorNotice } from "../../../parts/Notice";
import { type Column, Table } from "../../../parts/Table";
import { useAppContext } from "../../../shell/context";
import { AlertsFrame } from "../AlertsFrame";
import { useAlertChange, useHandlesAlerts, useRules } from "../queries";
import { SilenceForm } from "./SilenceForm";

type Silence = Schemas["Silence"];

export function SilencesPage(): ReactNode {
  const { site } = useAppContext();
  const mayChange = useHandlesAlerts();
  const [isAdding, setAdding] = useState(false);
  const rules = useRules().data;
  const silences = useQuery({
    queryKey: ["alerts", "silences"],
    queryFn: async () => (await body(api.GET("/api/v1/silences"))).rows,
    refetchInterval: REFRESH_MS,
  });
  const end = useAlertChange((id: number) => body(api.DELETE("/api/v1/silences/{id}", { params: { path: { id } } })));
  const ruleName = (rule: number): string => rules?.find(({ id }) => id === rule)?.settings.name ?? `Rule ${rule}`;
  const columns: Column<Silence>[] = [
    { heading: "Rule", kind: "prose", cell: ({ rule }) => (rule == null ? "Every rule" : ruleName(rule)) },
    {
      heading: "About",
      kind: "prose",
      cell: ({ operator, subject }) => [operator, subject].filter(Boolean).join(", ") || "Everything",
    },
    { heading: `Until (${site.timezone})`, cell: ({ until }) => formatTime(until, site.timezone, "minute") },
    { heading: "Reason", kind: "prose", cell: ({ reason }) => reason },
    { heading: "By", cell: ({ created_by }) => created_by },
  ];
  const actions: Column<Silence> = {
    heading: "Actions",
    kind: "figure",
    cell: ({ id }) => (
      <button type="button" className="quiet" disabled={end.isPending} onClick={() => end.mutate(id)}>
        End now
      </button>
    ),
  };
  const add = mayChange && site.operators.length > 0 && (
    <button type="button" className="primary" onClick={() => setAdding(true)}>
      <Icon name="plus" />
      Silence an operator
    </button>
  );
  return (
    <AlertsFrame aside={add}>
      <ErrorNotice error={end.error} />
      <Loaded query={silences}>
        {(rows) =>
          rows.length === 0 ? (
            <Empty title="Nothing is silenced">
              <p>A silence holds back the messages about one alert, or about an operator during its maintenance.</p>
            </Empty>
          ) : (
            <div className="card">
              <Table
                label="Silences"
                columns={mayChange ? [...columns, actions] : columns}
                rows={rows}
                rowKey={({ id }) => id}
              />
            </div>
          )
        }
      </Loaded>
      {isAdding && <SilenceForm onClose={() => setAdding(false)} />}
    </AlertsFrame>
  );
}
