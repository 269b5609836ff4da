import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Schemas } from "../../../api/types";
import { Hash } from "../../../parts/Hash";
import { ErrorNotice, Notice } from "../../../parts/Notice";

export function Secret({ made, onHide }: { made: Schemas["MadeToken"]; onHide: () => void }): ReactNode {
  const copy = useMutation({ mutationFn: () => navigator.clipboard.writeText(made.token) });
  return (
    <Notice tone="good">
      <p>
        <strong>Copy the secret of “{made.name}” now.</strong> It is not kept, and cannot be shown again.
      </p>
      <div className="row">
        <Hash text={made.token} />
        {/* A page without HTTPS has no clipboard. */}
        {window.isSecureContext && (
          <button type="button" onClick={() => copy.mutate()}>
            {copy.isSuccess ? "Copied" : "Copy"}
          </button>
        )}
        <button type="button" onClick={onHide}>
          Hide it
        </button>
      </div>
      <ErrorNotice error={copy.error} />
    </Notice>
  );
}
