import { expect, test } from "vitest";
import { creditFor } from "./creditNote";

function statement(invoices: number, ...late: [direction: string, amount: string, invoice?: string][]) {
  return {
    invoices: Array.from({ length: invoices }, () => ({ kind: "invoice" })),
    late: late.map(([direction, amount, invoice]) => ({ direction, amount, invoice })),
  } as Parameters<typeof creditFor>[0];
}

test("a credit note also takes the other corrections of its invoice, and no others", () => {
  expect(creditFor(statement(1), "-3.004000")?.total).toBe("3.00");
  expect(creditFor(statement(1, ["incoming", "1", "A"], ["outgoing", "9"]), "-3")?.total).toBe("2.00");
  expect(creditFor(statement(2, ["incoming", "-1", "A"], ["outgoing", "-9", "B"]), "-3")?.total).toBe("4.00");
});

test("there is none without an invoice that is lowered by a cent", () => {
  expect(creditFor(statement(0), "-3")).toBeUndefined();
  expect(creditFor(statement(1), "3")).toBeUndefined();
  expect(creditFor(statement(1), "-0.004")).toBeUndefined();
  expect(creditFor(statement(1, ["incoming", "5", "A"]), "-3")).toBeUndefined();
});
