import type { ReactNode } from "react";
import { minus, money, sign, signedMoney } from "../../../lib/money";
import { daysName, monthName } from "../../../lib/month";
import { type Tile, Tiles } from "../../../parts/Tiles";
import type { View } from "../queries";
import { favour, OUT_OF_DATE, wordsFor } from "../words";

/** The figures that the claim, the pack and the settlement all go by. */
export function Stake({ view }: { view: View }): ReactNode {
  const { stake, currency, direction, comparison, late, out_of_date: stale } = view;
  const { theirs, ours, days, unsupported, claim } = stake;
  if (theirs == null) return null;
  const words = wordsFor(direction);
  const difference = minus(theirs, ours);
  const isWeak = Object.values(comparison?.report.causes ?? {}).some(({ weak }) => weak.calls > 0);
  const gap = unsupported != null && sign(unsupported) !== 0 ? unsupported : undefined;
  const tiles: Tile[] = [
    {
      name: "Their figure",
      figure: money(theirs, currency),
      note: gap
        ? `${money(gap.replace("-", ""), currency)} ${sign(gap) > 0 ? "more" : "less"} than their own list comes to`
        : `For ${days.length > 0 ? daysName(days) : monthName(view.month)}`,
    },
    {
      name: "Our figure",
      figure: money(ours, currency),
      note: sign(late.amount) === 0 ? "As it is now" : "As it is now, with late and corrected records",
    },
    { name: "Theirs minus ours", figure: signedMoney(difference, currency), note: favour(sign(difference), direction) },
    stale.invoice || stale.comparison
      ? { name: words.suggestion, figure: OUT_OF_DATE, note: "It follows from the results below" }
      : {
          name: words.suggestion,
          figure: money(claim, currency),
          note:
            claim == null
              ? "Step 1 finds nothing to dispute yet"
              : words.claimMeaning + (isWeak ? ", less our weak evidence" : ""),
        },
  ];
  return <Tiles label="What is at stake" tiles={tiles} />;
}
