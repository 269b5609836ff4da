import type { ReactNode } from "react";
import type { Schemas } from "../api/types";
import { decimal, wholeDuration } from "../lib/format";
import { formatTime } from "../lib/zone";
import { useAppContext } from "../shell/context";
import { Card } from "./Page";
import { type Column, Table } from "./Table";

type BlindTime = Schemas["BlindTime"];

const LISTED = 100;

/** The times in which a probe did not watch. The children stand beside the sentence about them. */
export function BlindTimes({ blind, children }: { blind: BlindTime[]; children?: ReactNode }): ReactNode {
  const zone = useAppContext().site.timezone;
  const columns: Column<BlindTime>[] = [
    { heading: "Probe", cell: ({ probe }) => probe },
    { heading: "From", cell: ({ from }) => formatTime(from, zone) },
    { heading: "To", cell: ({ to }) => formatTime(to, zone) },
    { heading: "Length", kind: "figure", cell: ({ from, to }) => wholeDuration(Date.parse(to) - Date.parse(from)) },
  ];
  return (
    <Card title="Blind times" aside={blind.length > LISTED && `The latest ${LISTED} of ${decimal(blind.length)}`}>
      <div className="card-body row spread">
        <p className="muted">
          {blind.length > 0
            ? "Calls of these times may be missing or cut short."
            : "No probe is known to have been blind in this time range."}
        </p>
        {children}
      </div>
      {blind.length > 0 && (
        <Table
          label="Blind times"
          columns={columns}
          rows={blind.slice(0, LISTED)}
          rowKey={({ probe, from }) => probe + from}
        />
      )}
    </Card>
  );
}
