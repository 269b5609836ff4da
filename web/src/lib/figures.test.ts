import { expect, test } from "vitest";
import { fromTyped, show, toTyped } from "./figures";

test("a value has its unit, and what was not measured is a dash", () => {
  const shown = [show("ratio", 0.015), show("milliseconds", 4.26), show("milliseconds", 1250.4), show("score", null)];
  expect(shown).toEqual(["1.50%", "4.3 ms", "1,250 ms", "–"]);
});

test("a ratio is typed in percent, and comes back as it was", () => {
  for (const fraction of [0, 0.007, 0.015, 0.29, 0.57, 1]) {
    expect(fromTyped("ratio", toTyped("ratio", fraction), "ASR")).toBe(fraction);
  }
  expect(toTyped("ratio", 0.07)).toBe("7");
  expect(fromTyped("ratio", " 1,5 ", "ASR")).toBe(0.015);
});

test("what is no plain number is refused by its field's name", () => {
  for (const typed of ["", "-1", "1e3", "good", "1,500"]) {
    expect(() => fromTyped("milliseconds", typed, "Jitter")).toThrow("Jitter: write a number");
  }
  expect(() => fromTyped("ratio", "150", "ASR")).toThrow("from 0 to 100");
});
