import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { bytes, decimal } from "../../lib/format";
import { dayRuns, monthName } from "../../lib/month";
import { formatTime } from "../../lib/zone";
import { Loaded } from "../../parts/Loaded";
import { Empty } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { SealsFrame } from "./SealsFrame";
import { useArchives } from "./useArchives";

type Month = Schemas["ArchivedMonth"];

function storedDaysText({ days, archived_days }: Month): string {
  const kept = days.filter((day) => !archived_days.includes(day));
  if (archived_days.length === 0) return "All of it";
  return kept.length === 0 ? "Nothing" : `Only ${dayRuns(kept)} (UTC)`;
}

export function ArchivePage(): ReactNode {
  const { site } = useAppContext();
  const columns: Column<Month>[] = [
    { heading: "Month", cell: ({ month }) => monthName(month) },
    { heading: "Still in the database", kind: "prose", cell: storedDaysText },
    { heading: "Place", kind: "prose", cell: ({ location }) => <code>{location}</code> },
    { heading: "Written", cell: ({ written_at }) => formatTime(written_at, site.timezone, "minute") },
    { heading: "Rows", kind: "figure", cell: ({ rows }) => decimal(rows) },
    { heading: "Files", kind: "figure", cell: ({ files }) => decimal(files) },
    { heading: "Size", kind: "figure", cell: (row) => bytes(row.bytes) },
  ];
  return (
    <SealsFrame>
      <Loaded query={useArchives()}>
        {({ rows }) =>
          rows.length === 0 ? (
            <Empty title="No month is archived">
              <p>
                Once a month is closed for every operator, an admin can write it as Parquet with{" "}
                <code>trunkmeter archive --to FOLDER</code>.
              </p>
            </Empty>
          ) : (
            <Card
              title="Archived months"
              aside={`Each was read back and checked against its seals. Times in ${site.timezone}`}
            >
              <Table label="Archived months" columns={columns} rows={rows} rowKey={({ month }) => month} />
              <p className="card-body muted">
                Statements, invoices and charts stay. To search or export calls that have left the database, an admin
                runs <code>trunkmeter archive restore MONTH</code>.
              </p>
            </Card>
          )
        }
      </Loaded>
    </SealsFrame>
  );
}
