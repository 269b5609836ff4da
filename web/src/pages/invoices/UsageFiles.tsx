import type { ReactNode } from "react";
import { ExportMenu } from "../../parts/ExportMenu";
import { type StatementKey, usageFile } from "../ledger/links";

/** The calls that we invoice, to send along with the invoice. */
export function UsageFiles({ statement }: { statement: StatementKey }): ReactNode {
  return <ExportMenu label="Usage report" href={(format) => usageFile(statement, format, { payer: "them" })} />;
}
