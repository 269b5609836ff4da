import { useQuery } from "@tanstack/react-query";
import { type ComponentType, type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import { ROLES } from "../../../lib/words";
import { formatTime } from "../../../lib/zone";
import { Icon } from "../../../parts/Icon";
import { Loaded } from "../../../parts/Loaded";
import { type Column, Table } from "../../../parts/Table";
import { useAppContext } from "../../../shell/context";
import { AccessFrame } from "../AccessFrame";
import { RolePermissions } from "../RolePermissions";
import { useIsAdmin, USER_ROLES } from "../roles";
import { AddUser } from "./AddUser";
import { ChangeRole, type ChangeProps, SetPassword, SwitchUser, type User } from "./changes";

export function UsersPage(): ReactNode {
  const { site, user: me } = useAppContext();
  const isAdmin = useIsAdmin();
  const [dialog, setDialog] = useState<ReactNode>();
  const close = (): void => setDialog(undefined);
  const query = useQuery({ queryKey: ["users"], queryFn: async () => (await body(api.GET("/api/v1/users"))).rows });
  const action = (words: string, user: User, Dialog: ComponentType<ChangeProps>): ReactNode => (
    <button type="button" className="quiet" onClick={() => setDialog(<Dialog user={user} onClose={close} />)}>
      {words}…
    </button>
  );
  const columns: Column<User>[] = [
    {
      heading: "Name",
      kind: "prose",
      cell: ({ name }) => (
        <>
          {name} {name === me.name && <span className="muted">(you)</span>}
        </>
      ),
    },
    { heading: "Role", cell: ({ role }) => ROLES[role] },
    {
      heading: "State",
      cell: ({ disabled }) => (
        <span className={disabled ? "badge plain" : "badge good"}>{disabled ? "Disabled" : "Active"}</span>
      ),
    },
    { heading: "Signs in with", cell: ({ by_provider }) => (by_provider ? "Organisation's account" : "Password") },
    {
      heading: `Last sign-in (${site.timezone})`,
      cell: ({ last_sign_in_at: at }) => (at ? formatTime(at, site.timezone, "minute") : "Never"),
    },
  ];
  const actions: Column<User> = {
    heading: "Actions",
    kind: "figure",
    cell: (user) => (
      <>
        {!user.by_provider && action("Set a password", user, SetPassword)}
        {action("Change the role", user, ChangeRole)}
        {action(user.disabled ? "Enable" : "Disable", user, SwitchUser)}
      </>
    ),
  };
  const add = isAdmin && (
    <button type="button" className="primary" onClick={() => setDialog(<AddUser onClose={close} />)}>
      <Icon name="plus" />
      Add a user
    </button>
  );
  return (
    <AccessFrame aside={add}>
      <Loaded query={query}>
        {(rows) => (
          <div className="card">
            <Table
              label="Users"
              columns={isAdmin ? [...columns, actions] : columns}
              rows={rows}
              rowKey={({ id }) => id}
            />
          </div>
        )}
      </Loaded>
      <RolePermissions roles={USER_ROLES} />
      {dialog}
    </AccessFrame>
  );
}
