import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { withParams } from "../../lib/url";
import { useAppContext } from "../../shell/context";
import { agreementLink, uploadLink } from "../ledger/links";
import { findAgreement, useAgreements } from "../ledger/queries";
import { useCanEditLedger } from "../ledger/roles";
import type { MissingPrice } from "./TypePrice";

interface Props {
  group: Schemas["UnratedGroup"];
  onType: (missing: MissingPrice) => void;
}

export function Remedy({ group, onType }: Props): ReactNode {
  const { kind, operator, direction, code } = group;
  const { user } = useAppContext();
  const canEditLedger = useCanEditLedger();
  const agreement = findAgreement(useAgreements().data, { operator: operator ?? "", direction });
  if (!operator || direction === "unknown") {
    const what = `${operator ? "our own" : "the peer's"} address to the site file`;
    return user.role === "admin" ? <Link to="/site">Add {what}</Link> : `Ask an admin to add ${what}`;
  }
  const key = { operator, direction };
  const toAdd = code && (
    <div>
      Add a price for the {/^\d/.test(code) ? "code" : "class"} <strong>{code}</strong>
    </div>
  );
  if (!canEditLedger) {
    return (
      <>
        {toAdd}
        <Link to={agreementLink(key)}>See the agreement</Link>
      </>
    );
  }
  if (kind === "no_agreement") return <Link to={agreementLink(key)}>Make the agreement</Link>;
  if (!agreement?.tariff && !agreement?.next_tariff) return <Link to={uploadLink(key)}>Upload a deck</Link>;
  return (
    <>
      {toAdd}
      <div className="row">
        {code && (
          <button type="button" onClick={() => onType({ agreement, group })}>
            Type a price…
          </button>
        )}
        <Link to={withParams(uploadLink(key), { coverage: "gaps" })}>Upload the missing prices</Link>
      </div>
    </>
  );
}
