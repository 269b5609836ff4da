import type { ReactNode } from "react";
import { NONE } from "../../lib/format";
import { type Column, Table } from "../../parts/Table";
import { compare, type Field } from "./fields";

/** In a changed field, the lines that the other side lacks are marked. */
function value(field: Field, side: "before" | "after"): ReactNode {
  const others = new Set(field[side === "before" ? "after" : "before"]?.split("\n"));
  const lines = field[side]?.split("\n");
  return (
    lines?.map((line, index) => (
      <p key={index} className="log-line">
        {field.isChanged && !others.has(line) ? <mark>{line}</mark> : line}
      </p>
    )) ?? NONE
  );
}

const NAME: Column<Field> = {
  heading: "Field",
  cell: ({ path, isChanged }) => (
    <>
      <code>{path || "value"}</code> {isChanged && <span className="badge warn">Changed</span>}
    </>
  ),
};

export function BeforeAndAfter({ before, after }: { before: unknown; after: unknown }): ReactNode {
  const fields = compare(before, after);
  if (fields.length === 0) return null;
  const columns = [NAME];
  if (before != null) columns.push({ heading: "Before", kind: "prose", cell: (field) => value(field, "before") });
  if (after != null) columns.push({ heading: "After", kind: "prose", cell: (field) => value(field, "after") });
  return (
    <div className="card log-fields">
      <Table label="Before and after" columns={columns} rows={fields} rowKey={({ path }) => path} />
    </div>
  );
}
