import type { Schemas } from "../../api/types";
import { negate, sign, sum, toCents } from "../../lib/money";

type Statement = Pick<Schemas["StatementView"], "invoices" | "late">;

/**
 * A credit note takes all the corrections that wait on its invoice, and not only those of the new prices. This returns
 * the others and what the note then credits, or nothing if there can be no such note.
 */
export function creditFor(statement: Statement, difference: string): { others: string; total: string } | undefined {
  const invoices = statement.invoices.filter(({ kind }) => kind === "invoice");
  if (invoices.length === 0 || sign(difference) >= 0) return undefined;
  // Of two invoices, the second is for outgoing calls that the called side pays.
  const waiting = statement.late.filter(
    ({ invoice, direction }) => invoice && (invoices.length === 1 || direction === "incoming"),
  );
  const others = sum(waiting.map(({ amount }) => amount));
  const total = toCents(negate(sum([others, difference])));
  return sign(total) > 0 ? { others, total } : undefined;
}
