import { type ReactNode, useState } from "react";
import { Link } from "react-router";
import type { FigureInfo } from "../../api/types";
import { useUrlParams } from "../../lib/url";
import { DIMENSIONS } from "../../lib/words";
import { Loaded } from "../../parts/Loaded";
import { Card } from "../../parts/Page";
import { Clipped, type Column, Table } from "../../parts/Table";
import { type Dimension, type Group, rankGroups } from "./groups";
import { useGroups } from "./queries";
import { useViewLink } from "./selection";
import { ShowAll } from "./ShowAll";
import { type Reading, useValueColumns } from "./useValueColumns";

const LISTED = 10;

export function GroupTable({ info }: { info: FigureInfo }): ReactNode {
  const [params, change] = useUrlParams();
  const dimensions = Object.keys(DIMENSIONS) as Dimension[];
  const chosen = dimensions.find((dimension) => dimension === params.get("by")) ?? "operator";
  const query = useGroups(chosen, info.of === "load");
  const [showsAll, setShowsAll] = useState(false);
  const viewLink = useViewLink();
  const valueColumns = useValueColumns();
  const nameColumn = (by: Dimension): Column<Group> => ({
    heading: DIMENSIONS[by],
    cell: ({ value, name }) => (
      <Link to={viewLink({ [by]: value })} title={`Show only ${name}`}>
        <Clipped text={name} />
      </Link>
    ),
  });
  return (
    <Card title={`${info.label} by ${chosen}`} aside={info.better ? "The worst first" : "The largest first"}>
      <div className="segments groupings" role="group" aria-label="Group by">
        {dimensions.map((by) => (
          <button key={by} type="button" aria-pressed={by === chosen} onClick={() => change({ by })}>
            {DIMENSIONS[by]}
          </button>
        ))}
      </div>
      <Loaded query={query}>
        {(rows) => {
          const by = rows.group_by as Dimension;
          const groups = rankGroups(info, by, rows).map((group) => ({
            ...group,
            info,
            conditions: { [by]: group.value },
          }));
          return (
            <div>
              <Table<Group & Reading>
                label="Groups"
                columns={[nameColumn(by), ...valueColumns]}
                rows={showsAll ? groups : groups.slice(0, LISTED)}
                rowKey={({ value }) => value}
              />
              {groups.length > LISTED && <ShowAll count={groups.length} value={showsAll} onChange={setShowsAll} />}
            </div>
          );
        }}
      </Loaded>
    </Card>
  );
}
