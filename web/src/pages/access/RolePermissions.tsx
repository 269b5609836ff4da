import type { ReactNode } from "react";
import type { Role } from "../../api/types";
import { ROLES } from "../../lib/words";
import { Facts } from "../../parts/Facts";
import { Card } from "../../parts/Page";
import { PERMISSIONS } from "./roles";

export function RolePermissions({ roles }: { roles: readonly Role[] }): ReactNode {
  return (
    <div className="role-powers">
      <Card title="What each role may do">
        <Facts facts={roles.map((role) => [ROLES[role], PERMISSIONS[role]])} />
      </Card>
    </div>
  );
}
