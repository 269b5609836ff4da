import { expect, test } from "vitest";
import { decode, effectiveAt, lineIn, NOW, spanOfLine, startAt } from "./draft";

const ZONE = "Europe/Zagreb";

test("a start at a call's time is never after the call", () => {
  const start = startAt("2026-03-02T09:00:03.999999Z", ZONE);
  expect(start.time).toBe("2026-03-02T10:00:03");
  expect(effectiveAt(start, ZONE)).toBe("2026-03-02T09:00:03Z");
  // The clocks show 02:30 twice that night.
  expect(effectiveAt(startAt("2026-10-25T01:30:00Z", ZONE), ZONE)).toBe("2026-10-25T00:30:00Z");
});

test("now is left to the server's clock, but a missing time is not taken for now", () => {
  expect(effectiveAt({ ...NOW, time: "2026-03-02T10:00" }, ZONE)).toBeUndefined();
  expect(() => effectiveAt({ when: "time", time: "" }, ZONE)).toThrow("Enter the date");
});

test("a file is shown as the server reads it", () => {
  const files = [
    [0xc4, 0x8d],
    [0xef, 0xbb, 0xbf, 0xc4, 0x8d],
    [0xff, 0xfe, 0x0d, 0x01],
    [0xfe, 0xff, 0x01, 0x0d],
    [0xe8],
  ];
  expect(files.map((bytes) => decode(new Uint8Array(bytes)))).toEqual(["č", "č", "č", "č", "\ufffd"]);
});

test("a refusal leads to its line", () => {
  expect(["line 12, column 3", "line 2 is not UTF-8 text", 'the name "line 5" is used twice'].map(lineIn)).toEqual([
    12,
    2,
    undefined,
  ]);
  expect([1, 2, 3, 9].map((line) => spanOfLine("ab\n\ncde", line))).toEqual([
    [0, 2],
    [3, 3],
    [4, 7],
    [4, 7],
  ]);
});
