import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { cache, sessionQuery } from "../../api/cache";
import { api, body } from "../../api/client";
import type { Schemas } from "../../api/types";
import { useChange } from "../../api/useChange";
import { useUnsaved } from "../../lib/unsaved";
import { ROLES } from "../../lib/words";
import { Options } from "../../parts/fields";
import { Loaded } from "../../parts/Loaded";
import { ErrorNotice, Notice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";
import { AccessFrame } from "./AccessFrame";
import { useIsAdmin, USER_ROLES } from "./roles";

type Masks = Schemas["Masks"];

const EXAMPLE = "+38514800123";
const DIGITS = { 0: "None", 1: "The last one", 2: "The last 2", 3: "The last 3", 4: "The last 4", 5: "The last 5" };

export function MasksPage(): ReactNode {
  const query = useQuery({ queryKey: ["masks"], queryFn: () => body(api.GET("/api/v1/masks")) });
  return (
    <AccessFrame>
      <Loaded query={query}>{(masks) => <MaskForm saved={masks} />}</Loaded>
    </AccessFrame>
  );
}

function MaskForm({ saved }: { saved: Masks }): ReactNode {
  const isAdmin = useIsAdmin();
  const [edits, setEdits] = useState<Masks>({});
  const masks = { ...saved, ...edits };
  const send = async (): Promise<void> => {
    // Only the edited roles are replaced, so that what somebody else has set meanwhile stays.
    const present = await body(api.GET("/api/v1/masks"));
    await body(api.PUT("/api/v1/masks", { body: { ...present, ...edits } }));
    await cache.invalidateQueries(sessionQuery);
  };
  const save = useChange("masks", send, () => setEdits({}));
  useUnsaved(USER_ROLES.some((role) => masks[role] !== saved[role]));
  const columns: Column<keyof Masks>[] = [
    { heading: "Role", cell: (role) => ROLES[role] },
    {
      heading: "Hidden digits",
      cell: (role) => (
        <select
          aria-label={`Digits hidden from ${ROLES[role]}`}
          disabled={!isAdmin}
          value={masks[role] ?? 0}
          onChange={(event) => setEdits({ ...edits, [role]: Number(event.target.value) })}
        >
          <Options options={DIGITS} value={String(masks[role] ?? 0)} />
        </select>
      ),
    },
    {
      heading: `Sees ${EXAMPLE} as`,
      cell: (role) => <code>{EXAMPLE.slice(0, EXAMPLE.length - (masks[role] ?? 0)).padEnd(EXAMPLE.length, "X")}</code>,
    },
  ];
  return (
    <Card title="Who sees whole numbers">
      <div className="card-body stack masks">
        <p className="muted">
          A mask counts at once for a role's users and tokens, on every page, ladder and export. Such a role cannot
          download uploaded files or dispute packs. What is stored stays whole.
        </p>
        <Table label="Masks" columns={columns} rows={[...USER_ROLES]} rowKey={(role) => role} />
        <ErrorNotice error={save.error} />
        {save.isSuccess && Object.keys(edits).length === 0 && <Notice tone="good">The masks are saved.</Notice>}
        {isAdmin && (
          <div className="row">
            <button type="button" className="primary" disabled={save.isPending} onClick={() => save.mutate()}>
              Save the masks
            </button>
          </div>
        )}
      </div>
    </Card>
  );
}
