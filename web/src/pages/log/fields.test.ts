import { expect, test } from "vitest";
import { compare } from "./fields";

test("changed fields come first, however deep they lie", () => {
  const before = { name: "ALFA", terms: { days: [1, 2], vat: 25 }, note: null };
  const after = { name: "ALFA", terms: { days: [1, 2], vat: 0 }, note: "new" };
  expect(compare(before, after)).toEqual([
    { path: "terms.vat", before: "25", after: "0", isChanged: true },
    { path: "note", before: undefined, after: "new", isChanged: true },
    { path: "name", before: "ALFA", after: "ALFA", isChanged: false },
    { path: "terms.days", before: "[1,2]", after: "[1,2]", isChanged: false },
  ]);
});

test("a new thing has fields, and none that changed", () => {
  expect(compare(null, { disabled: false })).toEqual([{ path: "disabled", after: "false", isChanged: false }]);
  expect(compare(null, undefined)).toEqual([]);
});
