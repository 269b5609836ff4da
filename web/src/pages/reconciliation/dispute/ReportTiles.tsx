import type { ReactNode } from "react";
import { counted } from "../../../lib/format";
import { exact, minus, money, sign, signed, signedMoney, toCents, toMinutes } from "../../../lib/money";
import { type Tile, Tiles } from "../../../parts/Tiles";
import type { Comparison, View } from "../queries";
import { favour, OUT_OF_DATE, wordsFor } from "../words";
import { ourAmount, theirAmount } from "./bridge";

export function ReportTiles({ view, comparison }: { view: View; comparison: Comparison }): ReactNode {
  const { currency, direction, stake, out_of_date: stale } = view;
  const { report } = comparison;
  const { suggestion, claimMeaning, paper } = wordsFor(direction);
  const theirs = theirAmount(report);
  const ours = ourAmount(comparison);
  const side = (name: string, amount: string | null | undefined, calls: number, seconds: number): Tile => {
    const minutes = `${exact(toMinutes(String(seconds)))} min`;
    return amount == null
      ? { name, figure: minutes, note: counted(calls, "call") }
      : { name, figure: money(toCents(amount), currency), note: `${counted(calls, "call")}, ${minutes}` };
  };
  const seconds = minus(String(report.their_seconds), String(report.our_seconds));
  const amount = theirs != null && ours != null ? toCents(minus(theirs, ours)) : undefined;
  const isWeak = Object.values(report.causes).some(({ weak }) => weak.calls > 0);
  const tiles: Tile[] = [
    side(
      report.price_difference == null && amount ? "Their list, at the tariff's prices" : "Their list",
      theirs,
      report.their_calls,
      report.their_seconds,
    ),
    side("Our records", ours, report.our_calls, report.our_seconds),
    {
      name: "Theirs minus ours",
      figure: amount ? signedMoney(amount, currency) : `${signed(toMinutes(seconds))} min`,
      note: favour(sign(amount ?? seconds), direction),
    },
    {
      name: suggestion,
      figure: stale.invoice || stale.comparison ? OUT_OF_DATE : money(stake.claim, currency),
      note:
        claimMeaning +
        (sign(stake.unsupported ?? "0") === 0 ? "" : ` in ${paper}`) +
        (isWeak ? ", less our weak evidence" : ""),
    },
  ];
  return <Tiles label="Totals of the comparison" tiles={tiles} />;
}
