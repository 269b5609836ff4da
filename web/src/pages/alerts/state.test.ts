import { expect, test } from "vitest";
import type { Alert } from "../../api/types";
import { HOUR, MINUTE } from "../../lib/zone";
import { isUnattended, lasting } from "./state";

test("an alert is attended to once it is acknowledged or silenced", () => {
  const alerts = [{}, { acknowledged_by: "ana" }, { silenced_until: "2026-03-02T10:00:00Z" }] as Alert[];
  expect(alerts.map(isUnattended)).toEqual([true, false, false]);
});

test("a length of time has at most two units", () => {
  const lengths = [-5000, 40 * MINUTE, 150 * MINUTE, 76.5 * HOUR];
  expect(lengths.map(lasting)).toEqual(["under a minute", "40 min", "2 h 30 min", "3 d 4 h"]);
});
