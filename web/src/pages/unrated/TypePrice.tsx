import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Schemas } from "../../api/types";
import { upload } from "../../api/upload";
import { counted } from "../../lib/format";
import { rate } from "../../lib/money";
import { withParams } from "../../lib/url";
import { Confirm } from "../../parts/Confirm";
import { TextField } from "../../parts/fields";
import { JobProgress } from "../../parts/JobProgress";
import { Notice } from "../../parts/Notice";
import { type DeckRequest, errorOf, resultOf, startJob, useApply, usePreview } from "../deck/jobs";
import { Warnings } from "../deck/Warnings";
import { useAgreementZone } from "../ledger/queries";
import { effectiveTime } from "../ledger/tariffColumns";
import { AGREEMENTS, destinationName } from "../ledger/words";
import { MonthChanges } from "../repricing/MonthChanges";
import { waitingCalls } from "../repricing/months";
import { toDeck, type TypedPrice } from "./typedPrice";

export interface MissingPrice {
  agreement: Schemas["ListedAgreement"];
  group: Schemas["UnratedGroup"];
}

export interface AddedPrice {
  agreement: Schemas["ListedAgreement"];
  version: number;
  calls: number;
}

interface Props extends MissingPrice {
  onDone: (added: AddedPrice) => void;
  onCancel: () => void;
}

/** Takes one price, previews it, and puts it into force for the calls that have none. */
export function TypePrice({ agreement, group, onDone, onCancel }: Props): ReactNode {
  const { operator, direction, settings } = agreement;
  const zone = useAgreementZone(agreement);
  const [typed, setTyped] = useState({ code: group.code ?? "", name: "", rate: "", setupFee: "", increment: "" });
  const send = useMutation({
    mutationFn: async (): Promise<DeckRequest> => {
      const { name, text } = toDeck(typed);
      const file = await upload<Schemas["StoredFile"]>(withParams("/api/v1/files", { name }), new Blob([text]));
      return { file: file.id, coverage: "gaps", effective_at: group.from, corrections: { decimal_mark: "point" } };
    },
  });
  const request = send.data;
  const previewed = usePreview(
    ["price", request, send.submittedAt],
    request && (() => startJob(agreement, request, false)),
  );
  const result = resultOf(previewed.job);
  const preview = result?.preview;
  const months = preview?.months ?? [];
  const calls = waitingCalls(months).priced;
  const adding = useApply(
    (request: DeckRequest) => startJob(agreement, request, true),
    ({ version }) => onDone({ agreement, version: version ?? 0, calls }),
  );
  const error = send.error ?? adding.error ?? errorOf(previewed);
  const isWorking = send.isPending || (request !== undefined && !preview && !error);
  const canApply = request && calls > 0;

  // A preview is of what was typed before it, so any change drops it.
  const field = (name: keyof TypedPrice): { value: string; onChange: (value: string) => void } => ({
    value: typed[name],
    onChange: (value) => {
      setTyped({ ...typed, [name]: value });
      send.reset();
      adding.reset();
    },
  });
  return (
    <Confirm
      wide
      title="Type a price"
      action={canApply ? "Put into force" : "Preview"}
      status={{ isPending: adding.isPending, error }}
      onConfirm={() => (canApply ? adding.apply(request) : isWorking || send.mutate())}
      onCancel={onCancel}
    >
      <p className="muted">
        {operator}: {AGREEMENTS[direction].toLowerCase()}. The price holds from {effectiveTime(group.from, zone)} (
        {zone}) until the next whole price list, only for calls that have no other price.
      </p>
      <fieldset className="fields" disabled={adding.isPending}>
        <TextField label="Code or class" required {...field("code")} />
        <TextField label="Name" hint="Optional, for the invoice." maxLength={100} {...field("name")} />
        <TextField label={`Price a minute (${settings.currency})`} required inputMode="decimal" {...field("rate")} />
        <TextField
          label={`Set-up fee (${settings.currency})`}
          hint="Optional."
          inputMode="decimal"
          {...field("setupFee")}
        />
        <TextField label="Increment (s)" hint="Optional, like 60/1." {...field("increment")} />
      </fieldset>
      {isWorking && <JobProgress label="Pricing the waiting calls" />}
      <Warnings warnings={previewed.job?.result?.warnings} />
      {preview && <Outcome preview={preview} calls={calls} direction={direction} />}
    </Confirm>
  );
}

function Outcome(props: {
  preview: Schemas["DeckPreview"];
  calls: number;
  direction: Schemas["Direction"];
}): ReactNode {
  const { preview, calls, direction } = props;
  const { currency, sample, months = [], unchecked_months = [], above_caps } = preview;
  const price = `${rate(sample[0]?.rate)} ${currency} a minute for ${destinationName(sample[0]?.prefix ?? "")}`;
  if (calls === 0) {
    return (
      <Notice tone="bad">
        <strong>This prices none of the waiting calls.</strong> Check the code.
      </Notice>
    );
  }
  return (
    <>
      <p role="status">
        <strong>It prices {counted(calls, "waiting call")}</strong>, at {price}.
      </p>
      <MonthChanges months={months} unchecked={unchecked_months} currency={currency} direction={direction} />
      {above_caps.count > 0 && <Notice tone="warn">This price is above the EU termination cap.</Notice>}
      <p className="muted">It becomes a version of the tariff, which you can withdraw if it is wrong.</p>
    </>
  );
}
