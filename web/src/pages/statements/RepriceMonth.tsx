import { type ReactNode, useState } from "react";
import type { StatementKey } from "../ledger/links";
import { findAgreement, useAgreements } from "../ledger/queries";
import { DIRECTIONS_BILLED } from "../ledger/words";
import { RepriceDialog, type Repriced } from "../repricing/RepriceDialog";

interface Props {
  statement: StatementKey;
  onDone: (repriced: Repriced) => void;
}

export function RepriceMonth({ statement: { operator, month }, onDone }: Props): ReactNode {
  const list = useAgreements().data;
  const [isOpen, setOpen] = useState(false);
  const [first, ...others] = DIRECTIONS_BILLED.flatMap(
    (direction) => findAgreement(list, { operator, direction }) ?? [],
  );
  if (!first) return null;
  return (
    <>
      <button type="button" onClick={() => setOpen(true)}>
        Price this month again…
      </button>
      {isOpen && (
        <RepriceDialog
          agreements={[first, ...others]}
          month={month}
          onDone={(repriced) => {
            setOpen(false);
            onDone(repriced);
          }}
          onCancel={() => setOpen(false)}
        />
      )}
    </>
  );
}
