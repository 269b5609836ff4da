import { type ReactNode, useState } from "react";
import type { Schemas } from "../../api/types";
import { formatTime } from "../../lib/zone";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { VersionText } from "./VersionText";

type Version = Schemas["SiteVersion"];

export function Versions({ rows, onLoad }: { rows: Version[]; onLoad?: (text: string) => void }): ReactNode {
  const { site, loadedAt } = useAppContext();
  const [shown, setShown] = useState<number>();
  const isPlanned = ({ effective_at, created_at }: Version): boolean =>
    Date.parse(effective_at ?? created_at) > Math.max(loadedAt, Date.parse(created_at) + 1000);
  const inForce = rows.find((row) => !isPlanned(row));
  const columns: Column<Version>[] = [
    {
      heading: "Version",
      cell: (row) => (
        <>
          {row.version} {row === inForce && <span className="badge good">In force</span>}
          {isPlanned(row) && <span className="badge info">Not yet in force</span>}
        </>
      ),
    },
    {
      heading: "Applies from",
      cell: ({ effective_at }) => (effective_at ? formatTime(effective_at, site.timezone) : "The beginning"),
    },
    { heading: "Saved", cell: ({ created_at }) => formatTime(created_at, site.timezone) },
    { heading: "By", kind: "prose", cell: ({ created_by }) => created_by ?? <code>serve --config</code> },
    {
      heading: "Text",
      cell: ({ version }) => (
        <button
          type="button"
          aria-expanded={version === shown}
          onClick={() => setShown(version === shown ? undefined : version)}
        >
          {version === shown ? "Hide" : "View"}
        </button>
      ),
    },
  ];
  return (
    <Card title="Versions" aside={`Times in ${site.timezone}`}>
      <Table
        label="Versions"
        columns={columns}
        rows={rows}
        rowKey={({ version }) => version}
        rowKind={({ version }) => (version === shown ? "chosen" : undefined)}
        below={({ version }) => version === shown && <VersionText version={version} onLoad={onLoad} />}
      />
    </Card>
  );
}
