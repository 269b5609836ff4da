import type { ReactNode } from "react";
import { api, body } from "../../../api/client";
import type { Schemas } from "../../../api/types";
import { useChange } from "../../../api/useChange";
import { Confirm } from "../../../parts/Confirm";

export function RevokeToken({
  token: { id, name },
  onClose,
}: {
  token: Schemas["Token"];
  onClose: () => void;
}): ReactNode {
  const revoke = useChange(
    "tokens",
    () => body(api.DELETE("/api/v1/tokens/{id}", { params: { path: { id } } })),
    onClose,
  );
  return (
    <Confirm
      title={`Revoke “${name}”?`}
      action="Revoke the token"
      status={revoke}
      onConfirm={revoke.mutate}
      onCancel={onClose}
    >
      <p>Whatever uses it is refused from now on. This cannot be undone.</p>
    </Confirm>
  );
}
