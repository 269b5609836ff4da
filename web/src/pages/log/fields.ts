// Compares the states before and after an audit entry, field by field.

export interface Field {
  /** Like "settings.vat_percent". */
  path: string;
  before?: string;
  after?: string;
  isChanged: boolean;
}

const isNested = (value: unknown): value is object => typeof value === "object" && value !== null;

function leaves(value: unknown, path: string[]): [string, string][] {
  if (value == null) return [];
  const parts = isNested(value) ? Object.entries(value as Record<string, unknown>) : [];
  const isPlainList = Array.isArray(value) && !value.some(isNested);
  if (parts.length > 0 && !isPlainList) return parts.flatMap(([name, part]) => leaves(part, [...path, name]));
  return [[path.join("."), typeof value === "string" ? value : JSON.stringify(value)]];
}

/** The changed fields come first. With only one state known, none counts as changed. */
export function compare(before: unknown, after: unknown): Field[] {
  const old = new Map(leaves(before, []));
  const now = new Map(leaves(after, []));
  const fields = [...new Set([...old.keys(), ...now.keys()])].map((path) => ({
    path,
    before: old.get(path),
    after: now.get(path),
    isChanged: before != null && after != null && old.get(path) !== now.get(path),
  }));
  return fields.sort((one, other) => Number(other.isChanged) - Number(one.isChanged));
}
