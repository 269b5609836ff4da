import { expect, test } from "vitest";
import { exact, money, negate, rate, readDecimal, signedMoney, sum, toCents, toMinutes } from "./money";

test("figures keep every digit", () => {
  expect(exact("9007199254740993.000001")).toBe("9,007,199,254,740,993.000001");
  expect([money("-1234.5", "EUR"), money("-0.00", "EUR"), money(null)]).toEqual(["−1,234.50 EUR", "0.00 EUR", "–"]);
  expect(["0.01", "0.012000", "0.0000125", "10"].map(rate)).toEqual(["0.0100", "0.0120", "0.0000125", "10.0000"]);
  expect(["1", "0", "-1"].map((amount) => signedMoney(amount, "EUR"))).toEqual(["+1.00 EUR", "0.00 EUR", "−1.00 EUR"]);
});

test("half a cent rounds away from zero", () => {
  expect(["1.005", "-1.005", "0.994999", "9.995", "7"].map(toCents)).toEqual([
    "1.01",
    "-1.01",
    "0.99",
    "10.00",
    "7.00",
  ]);
});

test.each([
  [[], "0"],
  [["0.1", "0.2"], "0.3"],
  [["0.05", "-0.100001"], "-0.050001"],
  [["9007199254740992", "1"], "9007199254740993"],
  [["-1.50", negate("-1.5"), negate("0")], "0.00"],
])("%j add up to %s", (terms, total) => {
  expect(sum(terms)).toBe(total);
});

test.each([
  ["12,5", "12.5"],
  ["−1 250,50", "-1250.50"],
  ["1.250,50", "1250.50"],
  ["+1,250,000.5", "1250000.5"],
  ["1,234", undefined],
  ["1,2,3", undefined],
  ["1e3", undefined],
  ["+-1", undefined],
  ["", undefined],
])("%j is read as %s", (typed, read) => {
  expect(readDecimal(typed, 2)).toBe(read);
});

test("seconds become minutes without a float", () => {
  expect(["3161824.2", "0.3", "-0.3", "0.29"].map((seconds) => toMinutes(seconds))).toEqual([
    "52697.07",
    "0.01",
    "-0.01",
    "0.00",
  ]);
});
