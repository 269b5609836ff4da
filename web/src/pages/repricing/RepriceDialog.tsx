import { type ReactNode, useState } from "react";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { counted, decimal } from "../../lib/format";
import { money, sign } from "../../lib/money";
import { monthName } from "../../lib/month";
import { Confirm } from "../../parts/Confirm";
import { Facts } from "../../parts/Facts";
import { CheckField, ChoiceField } from "../../parts/fields";
import { JobProgress } from "../../parts/JobProgress";
import { Notice } from "../../parts/Notice";
import { errorOf, type Job, resultOf, useApply, usePreview } from "../deck/jobs";
import { Warnings } from "../deck/Warnings";
import type { AgreementKey } from "../ledger/links";
import { useNextOpen, useStatement } from "../ledger/queries";
import { AGREEMENTS } from "../ledger/words";
import { creditFor } from "./creditNote";
import { UncheckedMonths } from "./MonthChanges";
import { bookingName, difference, exactChange, exactMoney, type MonthChange } from "./months";

type Agreement = Schemas["ListedAgreement"];

export interface Repriced {
  agreement: Agreement;
  month: string;
  change?: MonthChange;
  creditNote?: string | null;
  warnings?: string[];
}

interface Props {
  /** The clerk chooses among these, which are of one operator. */
  agreements: [Agreement, ...Agreement[]];
  month: string;
  onDone: (repriced: Repriced) => void;
  onCancel: () => void;
}

function start({ operator, direction }: AgreementKey, request: Schemas["RepricingRequest"]): Promise<Job> {
  const params = { path: { operator, direction } };
  return body(api.POST("/api/v1/agreements/{operator}/{direction}/repricings", { params, body: request }));
}

/** Works out a closed month at today's tariff, and books exactly the difference that it has shown. */
export function RepriceDialog({ agreements, month, onDone, onCancel }: Props): ReactNode {
  const [direction, setDirection] = useState(agreements[0].direction);
  const [way, setWay] = useState<"statement" | "credit_note">("statement");
  const [isBesides, setBesides] = useState(false);
  const [attempt, setAttempt] = useState(0);
  const agreement = agreements.find((one) => one.direction === direction) ?? agreements[0];
  const { operator, settings } = agreement;
  const closed = useStatement({ operator, month }).data;
  const next = useNextOpen({ operator, month });
  const statement = next ? `the statement of ${monthName(next.month)}` : "the next open statement";

  const preview = usePreview(["repricing", operator, direction, month, attempt], () => start(agreement, { month }));
  const result = resultOf(preview.job);
  const change = result?.months?.[0];
  const unchecked = result?.unchecked_months ?? [];
  const credit = direction === "incoming" && change && closed ? creditFor(closed, difference(change)) : undefined;
  const isCreditNote = credit !== undefined && way === "credit_note";
  const hasReversed = closed?.accounts.some(
    ({ payer, usage }) => payer === "us" && usage.some((one) => one.direction === "incoming"),
  );
  const booking = useApply(
    () =>
      start(agreement, {
        month,
        apply: true,
        version: result?.version,
        credit_note: isCreditNote,
        besides_settlement: isBesides,
      }),
    ({ months, credit_note, warnings }) =>
      onDone({ agreement, month, change: months?.[0], creditNote: credit_note, warnings }),
  );
  const error = booking.error ?? errorOf(preview);
  const previewAgain = (): void => {
    booking.reset();
    setAttempt(attempt + 1);
  };
  return (
    <Confirm
      title={`Price ${monthName(month)} again?`}
      action={change && (isCreditNote ? "Issue the credit note" : "Book the difference")}
      status={{ isPending: booking.isPending, error }}
      onConfirm={booking.apply}
      onCancel={onCancel}
    >
      {agreements.length > 1 && (
        <fieldset disabled={booking.isPending}>
          <ChoiceField
            label="Which calls"
            choices={agreements.map(({ direction }) => ({
              value: direction,
              label: `${AGREEMENTS[direction]} (${direction} calls)`,
            }))}
            value={direction}
            onChange={(direction) => {
              booking.reset();
              setBesides(false);
              setDirection(direction);
            }}
          />
        </fieldset>
      )}
      {!result && !error && <JobProgress label="Pricing the month's calls at today's tariff" />}
      <UncheckedMonths months={unchecked} />
      {result && !change && unchecked.length === 0 && (
        <p role="status">
          <strong>There is nothing to book.</strong> Today's tariff gives the {direction} calls of {monthName(month)}{" "}
          the prices that they were billed at, with the corrections so far.
        </p>
      )}
      {change && (
        <>
          <Figures agreement={agreement} change={change} />
          <Warnings warnings={result.warnings} />
          {Boolean(result.warnings?.length) && (
            <CheckField
              label="This is for something else, besides the settlement"
              value={isBesides}
              onChange={setBesides}
            />
          )}
          {credit && (
            <fieldset disabled={booking.isPending}>
              <ChoiceField
                label="How to book it"
                choices={[
                  { value: "statement", label: `As a line of ${statement}` },
                  { value: "credit_note", label: "As a credit note, now", hint: "VAT is added as on the invoice." },
                ]}
                value={way}
                onChange={setWay}
              />
            </fieldset>
          )}
          <Notice tone="warn">
            <strong>This cannot be undone.</strong>{" "}
            {isCreditNote
              ? `It issues a credit note of ${money(credit.total, settings.currency)} to ${operator}, without VAT, with the next number.`
              : `It books ${bookingName(agreement, difference(change), settings.currency)}, without VAT, on ${statement}.`}{" "}
            {isCreditNote &&
              sign(credit.others) !== 0 &&
              `That includes ${exactChange(credit.others, settings.currency)} of other corrections that wait on the invoice. `}
            {isCreditNote &&
              hasReversed &&
              `What changes in calls that we pay for is not in the note, but on ${statement}. `}
            What was issued for {monthName(month)} stays as it is.
          </Notice>
        </>
      )}
      {booking.isRefused && (
        <div>
          <button type="button" onClick={previewAgain}>
            Work it out again
          </button>
        </div>
      )}
    </Confirm>
  );
}

function Figures({ agreement, change }: { agreement: Agreement; change: MonthChange }): ReactNode {
  const { currency } = agreement.settings;
  return (
    <Facts
      facts={[
        ["Agreement", `${agreement.operator}: ${AGREEMENTS[agreement.direction].toLowerCase()}`],
        ["Billed so far", exactMoney(change.before, currency)],
        ["At today's tariff", exactMoney(change.after, currency)],
        ["Difference", <strong>{exactChange(difference(change), currency)}</strong>],
        ["Calls that change", decimal(change.changed_calls)],
        [
          "Without a price",
          change.unrated_after > 0 && (
            <span className="badge warn">
              {counted(change.unrated_after, "call")}, against {decimal(change.unrated_before)} so far
            </span>
          ),
        ],
      ]}
    />
  );
}
