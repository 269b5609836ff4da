import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { api, body } from "../../api/client";
import { bytes, lastDigits } from "../../lib/format";
import { exact, money } from "../../lib/money";
import { FORMATS } from "../../lib/words";
import { ExpiredDays } from "../../parts/ExpiredDays";
import { type Fact, Facts } from "../../parts/Facts";
import { Hash } from "../../parts/Hash";
import { Icon } from "../../parts/Icon";
import { ErrorNotice } from "../../parts/Notice";
import { PAYERS } from "../ledger/words";
import { type Manifest, manifestName, verifyCommand } from "./manifest";

/** The object URL is kept this long, because the browser needs it until it has read the file. */
const KEEP_MS = 60_000;

async function saveManifest({ id, file }: Manifest): Promise<void> {
  const blob = await body(api.GET("/api/v1/exports/{id}", { params: { path: { id } }, parseAs: "blob" }));
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: manifestName(file) }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}

export function ExportDetails({ manifest }: { manifest: Manifest }): ReactNode {
  const { file, format, sha256, amounts, masked_digits, expired_days, seal } = manifest;
  const save = useMutation({ mutationFn: saveManifest });
  const sums = amounts.map(({ payer, amount, currency, billed_seconds }): Fact => [
    `${PAYERS[payer]} in ${currency}`,
    `${money(amount, currency)} without VAT, for ${exact(billed_seconds)} billed seconds`,
  ]);
  return (
    <div className="stack">
      <Facts
        facts={[
          ["Format", `${FORMATS[format].name}, ${bytes(manifest.bytes)}`],
          ["SHA-256", <Hash text={sha256} />],
          ...sums,
          ["Numbers", masked_digits ? `With ${lastDigits(masked_digits)} hidden` : "Whole"],
          ["Seal", seal && <Hash text={seal.hash} />],
        ]}
      />
      <ExpiredDays days={expired_days}>The file lacks them.</ExpiredDays>
      <div className="row">
        <button type="button" onClick={() => save.mutate(manifest)}>
          <Icon name="download" />
          Save the manifest
        </button>
        <p className="muted">Send it with the file. This command checks the two, and needs no database:</p>
      </div>
      <ErrorNotice error={save.error} />
      <pre className="hash">{verifyCommand(file)}</pre>
    </div>
  );
}
