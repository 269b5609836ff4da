import { Fragment, type ReactNode } from "react";
import { type Column, Table } from "../../parts/Table";
import { type Field, nameOf, type Schema } from "./document";

/** Text in which backticks mark code. */
export function Prose({ text = "" }: { text?: string }): ReactNode {
  return text.split("`").map((part, at) => (at % 2 === 1 ? <code key={at}>{part}</code> : part));
}

function joined(parts: ReactNode[], word: string): ReactNode {
  return parts.map((part, at) => (
    <Fragment key={at}>
      {at > 0 && word}
      {part}
    </Fragment>
  ));
}

export function TypeOf({ schema }: { schema: Schema }): ReactNode {
  if (schema.$ref) return <a href={`#schema-${nameOf(schema.$ref)}`}>{nameOf(schema.$ref)}</a>;
  if (schema.oneOf)
    return joined(
      schema.oneOf.toReversed().map((choice) => <TypeOf schema={choice} />),
      " or ",
    );
  if (schema.enum)
    return joined(
      schema.enum.map((word) => <code>{word}</code>),
      ", ",
    );
  if (schema.items)
    return (
      <>
        list of <TypeOf schema={schema.items} />
      </>
    );
  const types = [schema.type ?? "object"].flat();
  return types.map((type) => (type === "string" && schema.format ? `string (${schema.format})` : type)).join(" or ");
}

const COLUMNS: Column<Field>[] = [
  {
    heading: "Name",
    cell: ({ name, required }) => (
      <>
        <code>{name}</code> {required && <span className="muted small">required</span>}
      </>
    ),
  },
  { heading: "Type", kind: "prose", cell: ({ schema }) => <TypeOf schema={schema} /> },
  { heading: "Meaning", kind: "prose", cell: ({ description }) => <Prose text={description} /> },
];

export function Fields({ label, fields }: { label: string; fields: Field[] }): ReactNode {
  return fields.length > 0 && <Table label={label} columns={COLUMNS} rows={fields} rowKey={({ name }) => name} />;
}
