// The dialogs that change a user.
import { type ReactNode, useState } from "react";
import { cache, sessionQuery } from "../../../api/cache";
import { api, body } from "../../../api/client";
import type { Schemas } from "../../../api/types";
import { useChange } from "../../../api/useChange";
import { Confirm } from "../../../parts/Confirm";
import { ChoiceField } from "../../../parts/fields";
import { useNewPassword } from "../../account/useNewPassword";
import { roleChoices, USER_ROLES } from "../roles";

export type User = Schemas["User"];

export interface ChangeProps {
  user: User;
  onClose: () => void;
}

interface Props extends ChangeProps {
  title: string;
  action: string;
  request: () => Schemas["UserOrder"];
  children: ReactNode;
}

function Change({ user: { id }, request, onClose, ...words }: Props): ReactNode {
  const send = async (): Promise<void> => {
    await body(api.PUT("/api/v1/users/{id}", { params: { path: { id } }, body: request() }));
    // The session is reloaded because the admin may have changed their own account.
    await cache.invalidateQueries(sessionQuery);
  };
  const change = useChange("users", send, onClose);
  return <Confirm {...words} status={change} onConfirm={change.mutate} onCancel={onClose} />;
}

export function ChangeRole(props: ChangeProps): ReactNode {
  const [role, setRole] = useState(props.user.role);
  return (
    <Change
      {...props}
      title={`Change the role of ${props.user.name}`}
      action="Change the role"
      request={() => ({ role })}
    >
      <ChoiceField label="Role" choices={roleChoices(USER_ROLES)} value={role} onChange={setRole} />
      <p className="muted">It counts at once, also where the user is signed in.</p>
    </Change>
  );
}

export function SetPassword(props: ChangeProps): ReactNode {
  const { fields, read } = useNewPassword();
  return (
    <Change
      {...props}
      title={`Set a password for ${props.user.name}`}
      action="Set the password"
      request={() => ({ password: read() })}
    >
      {fields}
      <p className="muted">The user is signed out everywhere.</p>
    </Change>
  );
}

export function SwitchUser(props: ChangeProps): ReactNode {
  const { name, disabled } = props.user;
  const verb = disabled ? "Enable" : "Disable";
  return (
    <Change {...props} title={`${verb} ${name}?`} action={`${verb} the user`} request={() => ({ disabled: !disabled })}>
      <p>
        {disabled
          ? "The user can sign in again, with the same role."
          : "The user is signed out everywhere, and cannot sign in until enabled again. The name stays in the log."}
      </p>
    </Change>
  );
}
