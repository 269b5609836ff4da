import { type ReactNode, useState } from "react";
import { useNavigate } from "react-router";
import { addMonths, monthOf, monthOptions } from "../../../lib/month";
import { Confirm } from "../../../parts/Confirm";
import { ChoiceField, SelectField } from "../../../parts/fields";
import { Notice } from "../../../parts/Notice";
import { useAppContext } from "../../../shell/context";
import { agreementLink, type ReconciliationKey, reconciliationLink } from "../../ledger/links";
import { findAgreement, useAgreements, useStatements } from "../../ledger/queries";
import { operatorName } from "../../ledger/words";
import { SUBJECT_DIRECTIONS, wordsFor } from "../words";

const HINTS = { outgoing: "For the calls that we sent them.", incoming: "For the calls that they sent us." };

export function NewReconciliation({ onClose }: { onClose: () => void }): ReactNode {
  const { site, loadedAt } = useAppContext();
  const navigate = useNavigate();
  const agreements = useAgreements();
  const statements = useStatements().data;
  const [chosen, setChosen] = useState<Partial<ReconciliationKey>>({});
  const choose = (more: Partial<ReconciliationKey>): void => setChosen({ ...chosen, ...more });
  const operators = [
    ...new Set([
      ...(agreements.data?.rows ?? []).map((row) => row.operator),
      ...site.operators.map(({ code }) => code),
    ]),
  ];
  const key: ReconciliationKey = {
    operator: operators[0] ?? "",
    direction: "outgoing",
    month: statements?.month ?? addMonths(monthOf(loadedAt, site.timezone), -1),
    ...chosen,
  };
  const lacksAgreement = agreements.data && !findAgreement(agreements.data, key);
  const remedy = key.operator ? agreementLink(key) : "/agreements";
  return (
    <Confirm
      title="Begin a reconciliation"
      action={lacksAgreement ? "Make the agreement" : "Begin"}
      status={{ isPending: agreements.isPending, error: agreements.error }}
      onConfirm={() => void navigate(lacksAgreement ? remedy : reconciliationLink(key))}
      onCancel={onClose}
    >
      <SelectField
        label="Operator"
        options={Object.fromEntries(operators.map((code) => [code, operatorName(site, code)]))}
        value={key.operator}
        onChange={(operator) => choose({ operator })}
      />
      <ChoiceField
        label="What has come"
        choices={SUBJECT_DIRECTIONS.map((value) => ({ value, label: wordsFor(value).subject, hint: HINTS[value] }))}
        value={key.direction}
        onChange={(direction) => choose({ direction })}
      />
      <SelectField
        label="Month of the calls"
        options={monthOptions(statements?.months ?? [key.month])}
        value={key.month}
        onChange={(month) => choose({ month })}
      />
      {lacksAgreement && (
        <Notice tone="warn">
          There is no agreement for these calls, so we have no figures of our own to check theirs against.
        </Notice>
      )}
    </Confirm>
  );
}
