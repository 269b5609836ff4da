import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import type { Role, Schemas } from "../../../api/types";
import { useChange } from "../../../api/useChange";
import { Confirm } from "../../../parts/Confirm";
import { ChoiceField, TextField } from "../../../parts/fields";
import { roleChoices, TOKEN_ROLES } from "../roles";

interface Props {
  onMade: (made: Schemas["MadeToken"]) => void;
  onClose: () => void;
}

export function MakeToken({ onMade, onClose }: Props): ReactNode {
  const [name, setName] = useState("");
  const [role, setRole] = useState<Role>("probe");
  const [days, setDays] = useState("365");
  const request = { name, role, expires_in_days: days ? Number(days) : undefined };
  const make = useChange("tokens", () => body(api.POST("/api/v1/tokens", { body: request })).then(onMade), onClose);
  return (
    <Confirm title="Make a token" action="Make the token" status={make} onConfirm={make.mutate} onCancel={onClose}>
      <TextField
        label="Name"
        hint="What it is for. The log shows its requests under this name."
        required
        value={name}
        onChange={setName}
      />
      <ChoiceField label="Role" choices={roleChoices(TOKEN_ROLES)} value={role} onChange={setRole} />
      <TextField
        label="Expires after (days)"
        hint="Leave it empty, and the token works until it is revoked."
        type="number"
        min={1}
        max={3650}
        value={days}
        onChange={setDays}
      />
    </Confirm>
  );
}
