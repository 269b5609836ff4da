import { expect, test } from "vitest";
import { billedSeconds, bytes, decimal, duration, percent, sentence, wholeDuration } from "./format";

test("zero is a figure, and what was not measured is a dash", () => {
  expect([percent(0), percent(null), decimal(0), decimal(undefined)]).toEqual(["0.0%", "–", "0", "–"]);
});

test("billed seconds are rounded up", () => {
  expect([0, 1, 1000, 1001].map(billedSeconds)).toEqual([0, 1, 1, 2]);
});

test("durations keep their milliseconds", () => {
  expect([250, 134_842, 10_802_000].map(duration)).toEqual(["0.250 s", "2 min 14.842 s", "3 h 0 min 2.000 s"]);
});

test("a whole duration is rounded up", () => {
  expect([250, 59_001, 10_802_000].map(wholeDuration)).toEqual(["1 s", "1 min 0 s", "3 h 0 min 2 s"]);
});

test("sizes are in binary units", () => {
  expect([0, 1023, 1536, 2 ** 31].map(bytes)).toEqual(["0 bytes", "1,023 bytes", "1.5 KiB", "2.0 GiB"]);
});

test("a message becomes a sentence, but a file keeps its name", () => {
  expect(sentence("the name is wrong")).toBe("The name is wrong.");
  expect(sentence("notes.txt is no capture.")).toBe("notes.txt is no capture.");
});
