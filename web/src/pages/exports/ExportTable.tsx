import type { ReactNode } from "react";
import { decimal, NONE } from "../../lib/format";
import { money, toCents } from "../../lib/money";
import { formatTime } from "../../lib/zone";
import { ShortHash } from "../../parts/Hash";
import { Clipped, type Column, Table } from "../../parts/Table";
import { useExpansion } from "../../parts/useExpansion";
import { useAppContext } from "../../shell/context";
import { PAYERS } from "../ledger/words";
import { ExportDetails } from "./ExportDetails";
import { describeFilter, KINDS, type Manifest } from "./manifest";

function contents({ kind, file, filter, masked_digits, expired_days }: Manifest, zone: string): ReactNode {
  return (
    <>
      <p>
        {file} {Boolean(masked_digits) && <span className="badge plain">Masked</span>}
        {expired_days.length > 0 && <span className="badge warn">Lacks expired days</span>}
      </p>
      <p className="muted small">{[KINDS[kind], ...describeFilter(filter, zone)].join(" · ")}</p>
    </>
  );
}

function amounts({ amounts }: Manifest): ReactNode {
  if (amounts.length === 0) return NONE;
  return amounts.map(({ payer, amount, currency }) => (
    <p key={payer + currency}>
      <span className="muted small">{PAYERS[payer]}</span> {money(toCents(amount), currency)}
    </p>
  ));
}

export function ExportTable({ manifests }: { manifests: Manifest[] }): ReactNode {
  const zone = useAppContext().site.timezone;
  const { isOpen, toggle, button } = useExpansion<string>();
  const made = ({ created_at, created_by }: Manifest): ReactNode => (
    <>
      <p>{formatTime(created_at, zone, "minute")}</p>
      <p className="muted small">
        <Clipped text={created_by} />
      </p>
    </>
  );
  const priced: Column<Manifest>[] = [{ heading: "Amounts", kind: "figure", hint: "Without VAT", cell: amounts }];
  const columns: Column<Manifest>[] = [
    { heading: "When and who", cell: made },
    { heading: "File and filter", kind: "prose", cell: (manifest) => contents(manifest, zone) },
    { heading: "Rows", kind: "figure", cell: ({ rows }) => decimal(rows) },
    { heading: "Seconds", kind: "figure", cell: ({ seconds }) => decimal(seconds) },
    ...(manifests.some(({ amounts }) => amounts.length > 0) ? priced : []),
    { heading: "SHA-256", cell: ({ sha256 }) => <ShortHash text={sha256} /> },
    { heading: "Manifest", kind: "figure", cell: ({ id, file }) => button(id, file) },
  ];
  return (
    <Table
      label="Finished exports"
      columns={columns}
      rows={manifests}
      rowKey={({ id }) => id}
      onOpen={({ id }) => toggle(id)}
      below={(manifest) => isOpen(manifest.id) && <ExportDetails manifest={manifest} />}
    />
  );
}
