// An account as the lines of a table, from its calls down to its total.
import type { Schemas } from "../../api/types";
import { exact, sign } from "../../lib/money";
import type { Selection } from "../ledger/links";
import { bandName, destinationName, isFreephone, originName, usageName } from "../ledger/words";

export const VIEWS = {
  "": "Invoice lines",
  destination: "By destination",
  band: "By band",
  origin: "By origin",
  point: "By point",
  day: "By day",
};

export type View = keyof typeof VIEWS;

export interface Line {
  name: string;
  amount: string;
  calls?: number;
  seconds?: string;
  item?: Schemas["Item"];
  rate?: string;
  /** The line's figures link to these calls. */
  selection?: Selection;
  adjustment?: Schemas["Adjustment"];
  isSubtotal?: boolean;
  inCents?: boolean;
  /** How many lines above this one are left out. */
  folded?: number;
}

const SHARE_NAMES: Record<Exclude<View, "">, (key: string) => string> = {
  destination: destinationName,
  band: (key) => (key ? bandName(key) : "Same price at all times"),
  origin: (key) => (key ? originName(key) : "Same price for all origins"),
  point: (key) => key || "No point",
  day: (key) => key,
};

function details(usage: Schemas["Usage"], view: View, whole: Selection): Line[] {
  if (view) {
    return usage[`by_${view}`].map(({ key, ...sum }) => ({
      ...sum,
      name: SHARE_NAMES[view](key),
      selection: { ...whole, [view]: key },
    }));
  }
  return usage.lines.map((line) => {
    const { destination, band, origin, rate, setup_fee, calls, seconds, amount } = line;
    const selection = { ...whole, destination, band: band ?? "", origin: origin ?? "", rate, setup_fee };
    return { name: destinationName(destination), item: line, rate, calls, seconds, amount, selection };
  });
}

function usageLines(usage: Schemas["Usage"], payer: Schemas["Payer"], view: View, limit: number): Line[] {
  const whole = { direction: usage.direction, payer };
  const lines = details(usage, view, whole);
  const name =
    usageName(usage.direction, payer) + (isFreephone(usage.direction, payer) ? ", which the called side pays" : "");
  return [
    ...lines.slice(0, limit),
    { ...usage.total, name, selection: whole, isSubtotal: true, folded: Math.max(0, lines.length - limit) },
    ...usage.month_rounding.map((line) => ({ ...line, name: "Rounding of the month's time" })),
  ];
}

function adjustmentLine(adjustment: Schemas["Adjustment"], payer: Schemas["Payer"]): Line {
  const { reason, direction, for_month, calls, seconds, amount } = adjustment;
  if (!for_month) return { name: reason, amount, adjustment };
  return { name: reason, calls, seconds, amount, adjustment, selection: { direction, payer, late_of: for_month } };
}

/** Each usage gives at most `limit` lines before its subtotal. */
export function accountLines(account: Schemas["Account"], view: View, limit: number): { lines: Line[]; total: Line } {
  const { payer, cent_rounding, subtotal, vat, vat_percent, reverse_charge, total } = account;
  const selection = { payer, direction: account.usage[0]?.direction };
  return {
    lines: [
      ...account.usage.flatMap((usage) => usageLines(usage, payer, view, limit)),
      ...account.adjustments.map((adjustment) => adjustmentLine(adjustment, payer)),
      ...(sign(cent_rounding) === 0 ? [] : [{ name: "Rounding to the cent", amount: cent_rounding }]),
      { name: "Total without VAT", amount: subtotal, selection, isSubtotal: true, inCents: true },
      { name: reverse_charge ? "VAT: reverse charge" : `VAT at ${exact(vat_percent)}%`, amount: vat, inCents: true },
    ],
    total: { name: "Total with VAT", amount: total, selection, inCents: true },
  };
}
