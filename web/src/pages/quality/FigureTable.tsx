import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import type { FigureInfo, QosRow } from "../../api/types";
import { type Column, Table } from "../../parts/Table";
import type { Compared } from "./queries";
import { useViewLink } from "./selection";
import { type Reading, useValueColumns } from "./useValueColumns";

interface Props extends Partial<Compared<QosRow>> {
  figures: FigureInfo[];
  chosen: FigureInfo;
}

export function FigureTable({ figures, chosen, now, before }: Props): ReactNode {
  const viewLink = useViewLink();
  const navigate = useNavigate();
  const name: Column<Reading> = {
    heading: "Figure",
    kind: "prose",
    cell: ({ info }) => (
      <Link
        className="figure-name"
        to={viewLink({ figure: info.figure })}
        title={info.definition}
        aria-current={info === chosen}
      >
        {info.label}
      </Link>
    ),
  };
  return (
    <div className="card">
      <Table<Reading>
        label="Figures"
        columns={[name, ...useValueColumns()]}
        rows={figures.map((info) => ({ info, now, before }))}
        rowKey={({ info }) => info.figure}
        rowKind={({ info }) => (info === chosen ? "chosen" : undefined)}
        onOpen={({ info }) => void navigate(viewLink({ figure: info.figure }))}
      />
    </div>
  );
}
