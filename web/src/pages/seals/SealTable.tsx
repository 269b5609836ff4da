import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { decimal, NONE } from "../../lib/format";
import { monthName } from "../../lib/month";
import { formatTime } from "../../lib/zone";
import { ShortHash } from "../../parts/Hash";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { sealLink } from "../ledger/links";
import { operatorName } from "../ledger/words";
import type { Verification } from "./useVerification";
import { remarksOn, StateBadge, stateOf, Verdict } from "./Verdict";

type Month = Schemas["SealedMonth"];

export function SealTable({ months, verification }: { months: Month[]; verification: Verification }): ReactNode {
  const { site } = useAppContext();
  const { findingOf, verify, progress } = verification;
  const name = (row: Month): ReactNode =>
    row.hash ? <Link to={sealLink(row)}>{monthName(row.month)}</Link> : monthName(row.month);
  const verdict = (row: Month): ReactNode => {
    const finding = findingOf(row);
    return finding ? <StateBadge state={stateOf(finding)} /> : NONE;
  };
  const details = (row: Month): ReactNode => {
    const finding = findingOf(row);
    return finding && (stateOf(finding) !== "intact" || remarksOn(finding).length > 0) && <Verdict finding={finding} />;
  };
  const columns: Column<Month>[] = [
    { heading: "Seal", hint: "Its place in the chain", cell: ({ number }) => decimal(number) },
    { heading: "Month", cell: name },
    { heading: "Operator", kind: "prose", cell: ({ operator }) => operatorName(site, operator) },
    { heading: "Closed", cell: ({ closed_at }) => (closed_at ? formatTime(closed_at, site.timezone, "minute") : NONE) },
    { heading: "Records", kind: "figure", cell: ({ records }) => decimal(records) },
    { heading: "Hash", cell: ({ hash }) => (hash ? <ShortHash text={hash} /> : "No seal") },
    { heading: "Verdict", cell: verdict },
    {
      heading: "Actions",
      kind: "figure",
      cell: (row) => (
        <button type="button" className="quiet" aria-disabled={Boolean(progress)} onClick={() => verify([row])}>
          Verify
        </button>
      ),
    },
  ];
  return (
    <Card title="The chain of seals" aside={`Each holds the hash of the one before. Times in ${site.timezone}`}>
      <Table label="Seals" columns={columns} rows={months} rowKey={sealLink} below={details} />
    </Card>
  );
}
