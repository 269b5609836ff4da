// The clerk's word on which column of a file holds what.

/** By field: the column's name, or "" for none. */
export type Stated = Record<string, string>;

/** Returns the field that the clerk assigned to a column, else the detected one. It is empty for an ignored column. */
export function fieldOf(stated: Stated, column: string, found?: string | null): string {
  const said = Object.keys(stated).find((field) => column !== "" && stated[field] === column);
  return said ?? (found && !Object.hasOwn(stated, found) ? found : "");
}

/** The field that the column held is left with none, or the server would give it that column again. */
export function withField(stated: Stated, column: string, found: string | null | undefined, field: string): Stated {
  const held = fieldOf(stated, column, found);
  return { ...stated, ...(held && { [held]: "" }), ...(field && { [field]: column }) };
}
