import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import type { Role } from "../../../api/types";
import { useChange } from "../../../api/useChange";
import { Confirm } from "../../../parts/Confirm";
import { CheckField, ChoiceField, TextField } from "../../../parts/fields";
import { setupQuery } from "../../account/setup";
import { useNewPassword } from "../../account/useNewPassword";
import { roleChoices, USER_ROLES } from "../roles";

export function AddUser({ onClose }: { onClose: () => void }): ReactNode {
  const hasProvider = useQuery(setupQuery).data?.provider;
  const [name, setName] = useState("");
  const [role, setRole] = useState<Role>("noc");
  const [byProvider, setByProvider] = useState(false);
  const password = useNewPassword();
  const add = useChange(
    "users",
    () => body(api.POST("/api/v1/users", { body: { name, role, password: byProvider ? undefined : password.read() } })),
    onClose,
  );
  return (
    <Confirm title="Add a user" action="Add the user" status={add} onConfirm={add.mutate} onCancel={onClose}>
      <TextField
        label="Name"
        hint={byProvider && "As your organisation's sign-in gives it: usually the e-mail address."}
        required
        autoCapitalize="none"
        value={name}
        onChange={setName}
      />
      <ChoiceField label="Role" choices={roleChoices(USER_ROLES)} value={role} onChange={setRole} />
      {hasProvider && (
        <CheckField
          label="Signs in with the organisation's account"
          hint="The user then has no password here."
          value={byProvider}
          onChange={setByProvider}
        />
      )}
      {!byProvider && password.fields}
    </Confirm>
  );
}
