import { expect, test } from "vitest";
import type { Schemas } from "../../../api/types";
import { toDraft, toRequest } from "./draft";

test("figures are read as a clerk writes them, and never guessed", () => {
  const request = (typed: object): Schemas["InvoiceOrder"] => toRequest({ ...toDraft(), ...typed });
  expect(request({ amount: "1.250,50", minutes: "52 697,1", calls: "20,481" })).toMatchObject({
    amount: "1250.50",
    minutes: "52697.1",
    calls: 20481,
  });
  expect(() => request({ minutes: "52,697" })).toThrow("thousands");
  expect(() => request({ calls: "20.5" })).toThrow("whole number");
});

test.each([
  ["6000", "100"],
  ["0", "0"],
  ["740.7", "12.3450"],
])("%s stored seconds are sent again as %s minutes", (seconds, minutes) => {
  expect(toRequest(toDraft({ typed: { seconds } } as Schemas["CheckedInvoice"])).minutes).toBe(minutes);
});
