import { expect, test } from "vitest";
import { partyOf, ruleName } from "./findings";

test("a rule's name reads as words", () => {
  expect(["forbidden_header", "missing_sdp", "sdp_value"].map(ruleName)).toEqual([
    "Forbidden header",
    "Missing SDP",
    "SDP value",
  ]);
});

test("the caller is them on an incoming call, and us on an outgoing one", () => {
  expect([partyOf("caller", "incoming"), partyOf("callee", "incoming")]).toEqual(["them", "us"]);
  expect([partyOf("caller", "outgoing"), partyOf("callee", "outgoing")]).toEqual(["us", "them"]);
  expect(partyOf("caller", "unknown")).toBeUndefined();
});
