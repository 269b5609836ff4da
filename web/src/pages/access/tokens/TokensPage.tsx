import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import type { Schemas } from "../../../api/types";
import { ROLES } from "../../../lib/words";
import { formatTime } from "../../../lib/zone";
import { Icon } from "../../../parts/Icon";
import { Loaded } from "../../../parts/Loaded";
import { Empty } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { type Column, Table } from "../../../parts/Table";
import { useAppContext } from "../../../shell/context";
import { AccessFrame } from "../AccessFrame";
import { RolePermissions } from "../RolePermissions";
import { TOKEN_ROLES, useIsAdmin } from "../roles";
import { MakeToken } from "./MakeToken";
import { RevokeToken } from "./RevokeToken";
import { Secret } from "./Secret";

type Token = Schemas["Token"];

export function TokensPage(): ReactNode {
  const zone = useAppContext().site.timezone;
  const isAdmin = useIsAdmin();
  const [dialog, setDialog] = useState<ReactNode>();
  const [made, setMade] = useState<Schemas["MadeToken"]>();
  const close = (): void => setDialog(undefined);
  const query = useQuery({ queryKey: ["tokens"], queryFn: async () => (await body(api.GET("/api/v1/tokens"))).rows });
  const time = (at?: string | null): string => (at ? formatTime(at, zone, "minute") : "Never");
  const state = ({ works, revoked_at }: Token): ReactNode => (
    <span className={works ? "badge good" : "badge plain"}>
      {works ? "Works" : revoked_at ? `Revoked ${time(revoked_at)}` : "Expired"}
    </span>
  );
  const columns: Column<Token>[] = [
    { heading: "Name", kind: "prose", cell: ({ name }) => name },
    { heading: "Role", cell: ({ role }) => ROLES[role] },
    { heading: "State", cell: state },
    { heading: "Made", cell: ({ created_at }) => time(created_at) },
    { heading: "Expires", cell: ({ expires_at }) => time(expires_at) },
    { heading: "Last used", cell: ({ last_used_at }) => time(last_used_at) },
  ];
  const actions: Column<Token> = {
    heading: "Actions",
    kind: "figure",
    cell: (token) =>
      token.works && (
        <button
          type="button"
          className="quiet"
          onClick={() => setDialog(<RevokeToken token={token} onClose={close} />)}
        >
          Revoke…
        </button>
      ),
  };
  const make = isAdmin && (
    <button type="button" className="primary" onClick={() => setDialog(<MakeToken onMade={setMade} onClose={close} />)}>
      <Icon name="plus" />
      Make a token
    </button>
  );
  return (
    <AccessFrame aside={make}>
      {made && <Secret key={made.id} made={made} onHide={() => setMade(undefined)} />}
      <Loaded query={query}>
        {(rows) =>
          rows.length === 0 ? (
            <Empty title="No tokens yet">
              <p>An admin makes one for each probe, and for each program that uses the API.</p>
            </Empty>
          ) : (
            <Card title="Tokens" aside={`Times in ${zone}`}>
              <Table
                label="Tokens"
                columns={isAdmin ? [...columns, actions] : columns}
                rows={rows}
                rowKey={({ id }) => id}
              />
            </Card>
          )
        }
      </Loaded>
      <RolePermissions roles={TOKEN_ROLES} />
      {dialog}
    </AccessFrame>
  );
}
