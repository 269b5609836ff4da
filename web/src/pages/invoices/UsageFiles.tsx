import type { ReactNode } from "react";
import { Download } from "../../parts/Download";
import { type StatementKey, usageFile } from "../books/links";

/** The calls that we invoice, to send along with the invoice. */
export function UsageFiles({ statement }: { statement: StatementKey }): ReactNode {
  return (
    <>
      <Download href={usageFile(statement, "xlsx", { payer: "them" })}>Usage report (Excel)</Download>
      <Download href={usageFile(statement, "csv", { payer: "them" })}>Usage report (CSV)</Download>
    </>
  );
}
