import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { decimal } from "../../lib/format";
import { Card } from "../../parts/Page";
import { Table } from "../../parts/Table";
import { useCallsLink } from "./selection";
import { shareColumns } from "./shareColumns";

type MosClass = Schemas["MosClass"];

function scores({ from, below }: MosClass): string {
  return below == null ? `from ${decimal(from, 2)}` : `${decimal(from, 2)}–${decimal(below, 2)}`;
}

export function MosDistribution({ band, classes }: { band: Schemas["Band"]; classes: MosClass[] }): ReactNode {
  const callsLink = useCallsLink();
  const linkOf = ({ from, below }: MosClass): string =>
    callsLink({ mos_band: band, mos_from: from, mos_below: below ?? undefined });
  const title = `MOS of ${band} calls`;
  return (
    <Card title={title} aside={classes.length > 0 ? "In the classes of ITU-T G.107" : "No call has such a score"}>
      {classes.length > 0 && (
        <Table<MosClass>
          label={title}
          columns={[
            { heading: "Class", kind: "prose", cell: ({ label }) => label },
            { heading: "MOS", kind: "figure", cell: scores },
            ...shareColumns(classes, linkOf),
          ]}
          rows={classes.toReversed()}
          rowKey={({ from }) => from}
        />
      )}
    </Card>
  );
}
