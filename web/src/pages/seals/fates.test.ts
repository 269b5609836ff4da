import { expect, test } from "vitest";
import { fateLink, fatesAmong, type Row } from "./fates";

const PERIOD = { from: "A", to: "B" };
const NOTHING = {
  billed: 0,
  unanswered: 0,
  unrated: 0,
  unknown: 0,
  waiting: 0,
  expired: 0,
  archived: 0,
  unexplained: 0,
};
const ROW: Row = { ...NOTHING, operator: "ALFA", direction: "incoming", records_in: 10, billed: 7, unanswered: 3 };

test("billed calls are opened only if they are all the answered ones", () => {
  expect(fateLink(ROW, "billed", PERIOD)).toBe("/calls?from=A&to=B&operator=ALFA&direction=incoming&result=answered");
  expect(fateLink({ ...ROW, billed: 6, unrated: 1 }, "billed", PERIOD)).toBeUndefined();
  expect(fateLink({ ...ROW, billed: 6, unrated: 1 }, "unrated", PERIOD)).toBe("/unrated?operator=ALFA");
});

test("the total is of every operator, and a row without one is of none", () => {
  expect(fateLink({ ...NOTHING, records_in: 1 }, "records_in", PERIOD)).toBe("/calls?from=A&to=B");
  expect(fateLink({ ...ROW, operator: null }, "records_in", PERIOD)).toContain("operator=none");
});

test("unexplained records are shown although they cancel in the total", () => {
  const names = (rows: Row[]): string[] => fatesAmong(rows).map(({ fate }) => fate);
  expect(names([ROW])).not.toContain("unexplained");
  expect(names([1, -1].map((unexplained) => ({ ...ROW, unexplained })))).toContain("unexplained");
});
