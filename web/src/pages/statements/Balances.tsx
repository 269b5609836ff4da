import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { money, sign } from "../../lib/money";
import { Tiles } from "../../parts/Tiles";
import { billedCallsLink, type StatementKey } from "../ledger/links";

const NET = { 1: "In our favour", 0: "Even", [-1]: "In their favour" };

/** Shows the balances of all statements, or those of one statement with links to its calls. */
export function Balances({
  balances,
  statement,
}: {
  balances: Schemas["Balance"][];
  statement?: StatementKey;
}): ReactNode {
  return balances.map(({ currency, receivable, payable, net }) => {
    const figure = (amount: string, payer?: Schemas["Payer"]): ReactNode =>
      statement ? (
        <Link to={billedCallsLink(statement, { payer })}>{money(amount, currency)}</Link>
      ) : (
        money(amount, currency)
      );
    return (
      <Tiles
        key={currency}
        label={`Balance in ${currency}`}
        tiles={[
          { name: "Receivable", figure: figure(receivable, "them"), note: "What we charge, without VAT" },
          { name: "Payable", figure: figure(payable, "us"), note: "What we owe, without VAT" },
          { name: "Net", figure: figure(net), note: NET[sign(net)] },
        ]}
      />
    );
  });
}
