// Which of a statement's calls a page shows.
import type { Schemas } from "../../api/types";
import { rate } from "../../lib/money";
import { monthName } from "../../lib/month";
import { type Selection, SELECTORS } from "../ledger/links";
import { bandName, destinationName, originName, PAYERS, usageName } from "../ledger/words";

export function readSelection(params: URLSearchParams): Selection {
  return Object.fromEntries(SELECTORS.flatMap((name) => (params.has(name) ? [[name, params.get(name) ?? ""]] : [])));
}

/** Whether it takes whole parts of the statement, and not only some of their calls. */
export function isWhole(selection: Selection): boolean {
  return Object.keys(selection).every((name) => ["direction", "payer", "late_of"].includes(name));
}

export interface Part {
  name: string;
  amount: string;
  currency: string;
  selection: Selection;
}

/** Every call of a statement is in exactly one of these. */
export function partsOf({ accounts }: Schemas["Statement"]): Part[] {
  return accounts.flatMap(({ payer, currency, usage, adjustments }) => [
    ...usage.map(({ direction, total }) => ({
      name: usageName(direction, payer),
      amount: total.amount,
      currency,
      selection: { direction, payer },
    })),
    ...adjustments.flatMap(({ direction, for_month, amount }) =>
      for_month
        ? {
            name: `${usageName(direction, payer)}, late from ${monthName(for_month)}`,
            amount,
            currency,
            selection: { direction, payer, late_of: for_month },
          }
        : [],
    ),
  ]);
}

const CONDITIONS: Record<keyof Selection, (value: string) => string> = {
  direction: (direction) => `Direction: ${direction}`,
  payer: (payer) => PAYERS[payer === "us" ? "us" : "them"],
  destination: (destination) => `Destination: ${destinationName(destination)}`,
  band: (band) => (band ? `Band: ${bandName(band)}` : "Same price at all times"),
  origin: (origin) => (origin ? `Origin: ${originName(origin)}` : "Same price for all origins"),
  point: (point) => (point ? `Point: ${point}` : "No point"),
  day: (day) => `Day: ${day}`,
  rate: (price) => `Rate: ${rate(price)} a minute`,
  setup_fee: (fee) => `Set-up fee: ${rate(fee)}`,
  transit: (operator) => (operator ? `Transit with ${operator}` : "No transit"),
  late_of: (month) => `Late and corrected records of ${monthName(month)}`,
};

export function describe(selection: Selection): string[] {
  return SELECTORS.flatMap((name) => (selection[name] === undefined ? [] : CONDITIONS[name](selection[name])));
}
