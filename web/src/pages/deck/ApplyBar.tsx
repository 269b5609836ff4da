import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { useNavigate } from "react-router";
import type { Schemas } from "../../api/types";
import { counted, decimal } from "../../lib/format";
import { withParams } from "../../lib/url";
import { Confirm } from "../../parts/Confirm";
import { Facts } from "../../parts/Facts";
import { Notice } from "../../parts/Notice";
import { type AgreementKey, uploadLink } from "../ledger/links";
import { effectiveTime } from "../ledger/tariffColumns";
import { AGREEMENTS, COVERAGES } from "../ledger/words";
import { type DeckRequest, startJob } from "./jobs";

interface Props {
  agreement: AgreementKey;
  name: string;
  request: DeckRequest;
  preview: Schemas["DeckPreview"];
  zone: string;
}

export function ApplyBar({ agreement, name, request, preview, zone }: Props): ReactNode {
  const navigate = useNavigate();
  const [isAsking, setAsking] = useState(false);
  const apply = useMutation({
    mutationFn: () => startJob(agreement, request, true),
    onSuccess: ({ id }) => navigate(withParams(uploadLink(agreement), { applied: id }), { replace: true }),
  });
  const { new: added, dearer, cheaper, removed } = preview.difference;
  const changes = `${decimal(added.count)} new, ${decimal(dearer.count)} dearer, ${decimal(cheaper.count)} cheaper, ${decimal(removed.count)} removed`;
  const date = `${effectiveTime(preview.effective_at, zone)} (${zone})`;
  return (
    <div className="card deck-apply">
      <div className="row spread">
        <p role="status">
          From {date}: {changes}.
        </p>
        <button type="button" className="primary" onClick={() => setAsking(true)}>
          Put into force…
        </button>
      </div>
      {isAsking && (
        <Confirm
          title="Put this deck into force?"
          action="Put into force"
          status={apply}
          onConfirm={apply.mutate}
          onCancel={() => setAsking(false)}
        >
          <Facts
            facts={[
              ["Agreement", `${agreement.operator}: ${AGREEMENTS[agreement.direction].toLowerCase()}`],
              [COVERAGES[request.coverage], name],
              ["Takes effect", date],
              ["Prices", changes],
              ["Above the EU caps", preview.above_caps.count > 0 && counted(preview.above_caps.count, "price")],
            ]}
          />
          <Notice tone="warn">
            <strong>A version never changes, and cannot be deleted.</strong> To correct it, upload another deck for the
            same date. The calls of open months are priced again from that date.
          </Notice>
        </Confirm>
      )}
    </div>
  );
}
