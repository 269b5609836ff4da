import type { ReactNode } from "react";
import type { Role } from "../../api/types";
import { ROLES } from "../../lib/words";
import { Facts } from "../../parts/Facts";
import { Card } from "../../parts/Page";
import { POWERS } from "./roles";

export function RolePowers({ roles }: { roles: readonly Role[] }): ReactNode {
  return (
    <div className="role-powers">
      <Card title="What each role may do">
        <Facts facts={roles.map((role) => [ROLES[role], POWERS[role]])} />
      </Card>
    </div>
  );
}
