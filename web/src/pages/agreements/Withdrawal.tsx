import type { ReactNode } from "react";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { decimal } from "../../lib/format";
import { Confirm } from "../../parts/Confirm";
import { Facts } from "../../parts/Facts";
import { JobProgress } from "../../parts/JobProgress";
import { Notice } from "../../parts/Notice";
import { errorOf, type Job, resultOf, useApply, useJob, usePreview } from "../deck/jobs";
import { Warnings } from "../deck/Warnings";
import { useAgreementZone } from "../ledger/queries";
import { effectiveTime } from "../ledger/tariffColumns";
import { COVERAGES } from "../ledger/words";
import { ClosedMonths } from "../repricing/ClosedMonths";
import { MonthChanges, UncheckedMonths } from "../repricing/MonthChanges";
import { monthsToBook } from "../repricing/months";

type Agreement = Schemas["ListedAgreement"];

interface Props {
  agreement: Agreement;
  version: Schemas["TariffVersion"];
  onDone: (job: string) => void;
  onCancel: () => void;
}

export function WithdrawDialog({ agreement, version, onDone, onCancel }: Props): ReactNode {
  const zone = useAgreementZone(agreement);
  const path = { operator: agreement.operator, direction: agreement.direction, version: version.version };
  const start = (apply: boolean): Promise<Job> =>
    body(
      api.POST("/api/v1/agreements/{operator}/{direction}/tariffs/{version}/withdrawal", {
        params: { path },
        body: { apply },
      }),
    );
  const preview = usePreview(["withdrawal", path], () => start(false));
  const result = resultOf(preview.job);
  const withdrawal = useApply(
    () => start(true),
    (_, job) => onDone(job),
  );
  const error = withdrawal.error ?? errorOf(preview);
  return (
    <Confirm
      wide
      title={`Withdraw version ${version.version}?`}
      action={result && "Withdraw the version"}
      status={{ isPending: withdrawal.isPending, error }}
      onConfirm={withdrawal.apply}
      onCancel={onCancel}
    >
      <Facts
        facts={[
          [COVERAGES[version.coverage], version.file.name],
          ["Takes effect", `${effectiveTime(version.effective_at, zone)} (${zone})`],
          ["Prices", decimal(version.prices)],
        ]}
      />
      {!result && !error && <JobProgress label="Pricing the calls without this version" />}
      {result && (
        <>
          <Warnings warnings={result.warnings} />
          <MonthChanges
            months={result.months ?? []}
            unchecked={result.unchecked_months ?? []}
            currency={agreement.settings.currency}
            direction={agreement.direction}
          />
          <Notice tone="warn">
            <strong>This cannot be undone.</strong> The calls of open months are priced as if the version had never been
            there. It stays in the list with its file, which you can upload again.
          </Notice>
        </>
      )}
    </Confirm>
  );
}

/** Tells of a withdrawal that has just been made, and offers what is left to do for closed months. */
export function Withdrawn(props: { agreement: Agreement; versions: Props["version"][]; job: string }): ReactNode {
  const { agreement, versions, job } = props;
  const result = resultOf(useJob(job).data);
  const withdrawn = versions.find(({ version }) => version === result?.version)?.withdraws;
  if (!result || !withdrawn) return null;
  return (
    <>
      <Notice tone="good">
        <strong>Version {withdrawn} is withdrawn.</strong> The calls of open months are priced without it.
      </Notice>
      <UncheckedMonths months={result.unchecked_months ?? []} />
      <ClosedMonths agreement={agreement} months={monthsToBook(result.months ?? [])} />
    </>
  );
}
