import { expect, test } from "vitest";
import { callsIn, type Move, orphansIn, ownerWords, partMoves } from "./moves";

test("an owner is named by what is known of it", () => {
  expect(ownerWords({ operator: "JUGO", trunk: "JUGO-ZG", point: "ZAGREB", direction: "incoming" })).toBe(
    "JUGO, trunk JUGO-ZG, incoming at ZAGREB",
  );
  expect(ownerWords({ direction: "outgoing" })).toBe("No operator, outgoing");
  expect(ownerWords({ operator: null, direction: "unknown" })).toBe("No operator");
});

test("only a call that had an operator can lose it", () => {
  const known = { operator: "JUGO" };
  const nobody = { operator: null };
  const moves = [
    { before: known, after: nobody, calls: 1 },
    { before: known, after: nobody, calls: 2, is_closed: true },
    { before: nobody, after: nobody, calls: 4 },
    { before: known, after: known, calls: 8 },
  ];
  expect(orphansIn(moves as Move[])).toBe(1);
});

test("the calls of closed months do not count as moving", () => {
  const moves = [1, 2, 4].map((calls) => ({ calls, is_closed: calls === 2 }) as Move);
  const { moving, staying } = partMoves(moves);
  expect([callsIn(moving), callsIn(staying)]).toEqual([5, 2]);
});
