import { expect, test } from "vitest";
import type { Schemas } from "../../api/types";
import { provenance } from "./provenance";

const PART = {} as Schemas["Timing"];

test("an ordinary call needs no explanation", () => {
  for (const call of [{}, { end_sign: null }, { timings: [PART] }]) expect(provenance(call)).toBe("");
});

test("an indirect end and joined parts are both told", () => {
  expect(provenance({ end_sign: "response" })).toMatch(/^The BYE was not captured.*end\.$/);
  expect(provenance({ timings: [PART, PART] })).toMatch(/^No probe or file.* 2 parts\.$/);
  expect(provenance({ end_sign: "bye_elsewhere", timings: [PART, PART] })).toMatch(/another hop\. No probe/);
});
