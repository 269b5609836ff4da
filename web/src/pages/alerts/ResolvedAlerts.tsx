import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api, body } from "../../api/client";
import type { Alert } from "../../api/types";
import { periodParams, resolve } from "../../lib/range";
import { formatTime } from "../../lib/zone";
import { Loaded } from "../../parts/Loaded";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { useRange } from "../../parts/useRange";
import { useAppContext } from "../../shell/context";
import { AlertLinks, Subject } from "./parts";
import { lasting } from "./state";

type Resolved = Alert & { resolved_at: string };

function columns(zone: string): Column<Resolved>[] {
  return [
    {
      heading: "Began",
      cell: ({ since, resolved_at }) => (
        <>
          {formatTime(since, zone, "minute")}
          <p className="muted" title={`Until ${formatTime(resolved_at, zone, "minute")}`}>
            for {lasting(Date.parse(resolved_at) - Date.parse(since))}
          </p>
        </>
      ),
    },
    {
      heading: "Alert",
      kind: "prose",
      cell: (alert) => (
        <>
          <strong>{alert.rule_name}</strong>
          <p>
            <Subject alert={alert} />
          </p>
        </>
      ),
    },
    {
      heading: "At its worst",
      kind: "prose",
      cell: ({ summary, acknowledged_by }) => (
        <>
          {summary} {acknowledged_by && <span className="muted">Acknowledged by {acknowledged_by}.</span>}
        </>
      ),
    },
    {
      heading: "Look at",
      cell: (alert) => (
        <span className="alert-links">
          <AlertLinks alert={alert} />
        </span>
      ),
    },
  ];
}

export function ResolvedAlerts(): ReactNode {
  const { site } = useAppContext();
  const { range, refetchInterval } = useRange();
  const query = useQuery({
    queryKey: ["alerts", "resolved", range],
    queryFn: async ({ signal }) => {
      const query = range === "all" ? {} : periodParams(resolve(range, site, Date.now()));
      const { rows } = await body(api.GET("/api/v1/alerts", { params: { query }, signal }));
      return rows
        .filter((alert): alert is Resolved => Boolean(alert.resolved_at))
        .sort((one, other) => Date.parse(other.since) - Date.parse(one.since));
    },
    placeholderData: keepPreviousData,
    refetchInterval,
  });
  return (
    <Card title="Resolved" aside="In the time range, the latest first">
      <Loaded query={query}>
        {(alerts) =>
          alerts.length === 0 ? (
            <p className="card-body muted">No alert was resolved in this time range.</p>
          ) : (
            <div className="resolved-alerts">
              <Table label="Resolved alerts" columns={columns(site.timezone)} rows={alerts} rowKey={({ id }) => id} />
            </div>
          )
        }
      </Loaded>
    </Card>
  );
}
