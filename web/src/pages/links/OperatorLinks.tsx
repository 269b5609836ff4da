import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { decimal, percent } from "../../lib/format";
import { formatPeriod } from "../../lib/range";
import { withParams } from "../../lib/url";
import { formatTime } from "../../lib/zone";
import { Notice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";

type Row = Schemas["OperatorLinks"];
type SipLink = Schemas["SipLink"];
type Interval = Schemas["Stretch"];

const STATES = { up: ["Up", "good"], down: ["Down", "bad"], unknown: ["Unknown", "plain"] } as const;
const LISTED_OUTAGES = 5;

const period = ({ from, to }: Interval): { from: number; to: number } => ({
  from: Date.parse(from),
  to: Date.parse(to),
});

function columns(zone: string): Column<SipLink>[] {
  return [
    {
      heading: "Link",
      cell: (link) => (
        <span title={`${link.our_address} – ${link.their_address}`}>
          {link.point} – {link.trunk}
        </span>
      ),
    },
    {
      heading: "State",
      hint: "At the end of the time range",
      cell: ({ state, timeline }) => {
        const since = timeline.length > 1 && timeline.at(-1)?.from;
        return (
          <>
            <span className={`badge ${STATES[state][1]}`}>{STATES[state][0]}</span>
            {since && <span className="muted small"> since {formatTime(since, zone, "minute")}</span>}
          </>
        );
      },
    },
    {
      heading: "Timeline",
      cell: ({ timeline }) => (
        <div className="link-timeline">
          {timeline.map((interval) => (
            <span
              key={interval.from}
              className={interval.state}
              style={{ flexGrow: period(interval).to - period(interval).from }}
              title={`${STATES[interval.state][0]}, ${formatPeriod(period(interval), zone)}`}
            />
          ))}
        </div>
      ),
    },
    { heading: "Availability", kind: "figure", cell: ({ availability }) => percent(availability, 2) },
    { heading: "Outages", kind: "figure", cell: ({ outages }) => decimal(outages) },
    {
      heading: "Response (ms)",
      kind: "figure",
      hint: "How long they take to answer our keep-alives: the mean of each minute's slowest",
      cell: ({ response_ms }) => decimal(response_ms, 1),
    },
  ];
}

function split({ areas, needs_even_split }: Row): string | undefined {
  const calls = areas.reduce((sum, { attempts }) => sum + attempts, 0);
  if (calls === 0) return undefined;
  const shares = areas.map(({ area, attempts }) => `${area} ${percent(attempts / calls, 0)}`).join(", ");
  return `${decimal(calls)} attempts: ${shares}${needs_even_split ? " (should be 50/50)" : ""}`;
}

export function OperatorLinks({ row }: { row: Row }): ReactNode {
  const { site } = useAppContext();
  const { operator, links, warnings } = row;
  const outages = links
    .flatMap((link) => link.timeline.filter(({ state }) => state === "down").map((interval) => ({ link, interval })))
    .sort((a, b) => b.interval.from.localeCompare(a.interval.from))
    .slice(0, LISTED_OUTAGES);
  return (
    <Card title={site.operators.find(({ code }) => code === operator)?.name ?? operator} aside={split(row)}>
      {links.length > 0 && (
        <div className="links">
          <Table
            label={`Links of ${operator}`}
            columns={columns(site.timezone)}
            rows={links}
            rowKey={(link) => link.our_address + link.their_address}
          />
        </div>
      )}
      {warnings.length + outages.length > 0 && (
        <div className="card-body link-notes">
          {warnings.map((warning) => (
            <Notice key={warning} tone="warn">
              {warning}
            </Notice>
          ))}
          {outages.map(({ link, interval }) => (
            <p key={link.our_address + link.their_address + interval.from}>
              {link.point} – {link.trunk} was down {formatPeriod(period(interval), site.timezone)}.{" "}
              <Link
                to={withParams("/calls", { operator, from: interval.from, to: interval.to, result: "network_failure" })}
              >
                Calls that failed then
              </Link>
            </p>
          ))}
        </div>
      )}
    </Card>
  );
}
