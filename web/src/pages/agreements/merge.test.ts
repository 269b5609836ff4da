import { expect, test } from "vitest";
import { toDraft } from "./draft";
import { changes, clashes, merge } from "./merge";

const loaded = toDraft({ currency: "EUR", theirs: { name: "Alfa" } });

test("each keeps the fields that the other has left alone", () => {
  const mine = { ...loaded, payment_days: "10", vat_percent: "5", theirs: { name: "Alfa", city: "Split" } };
  const theirs = { ...loaded, payment_days: "45", vat_percent: "5", theirs: { name: "Alfa d.d." } };
  expect(merge(loaded, mine, theirs)).toEqual({ ...mine, theirs: { name: "Alfa d.d.", city: "Split" } });
  expect(clashes(loaded, mine, theirs)).toEqual(["Payment term"]);
});

test("a field that is typed and emptied again is no edit", () => {
  expect(changes(loaded, { ...loaded, ours: { city: "" } }).size).toBe(0);
});
