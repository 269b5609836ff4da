import { expect, test } from "vitest";
import { fieldOf, withField } from "./columns";

test("two columns can change places", () => {
  const half = withField({}, "1", "a_number", "b_number");
  expect(half).toEqual({ a_number: "", b_number: "1" });
  expect([fieldOf(half, "1", "a_number"), fieldOf(half, "2", "b_number")]).toEqual(["b_number", ""]);
  expect(withField(half, "2", "b_number", "a_number")).toEqual({ a_number: "2", b_number: "1" });
});

test("a column can be left unread", () => {
  expect(withField({}, "5", "amount", "")).toEqual({ amount: "" });
  expect(fieldOf({ amount: "" }, "5", "amount")).toBe("");
});
