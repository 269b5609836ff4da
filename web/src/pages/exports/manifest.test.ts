import { expect, test } from "vitest";
import { describeFilter } from "./manifest";

const ZONE = "Europe/Zagreb";

test("a filter's period is told in the site's zone", () => {
  const filter = { from: "2026-02-28T23:00:00Z", sip_status: "503", to: "2026-03-31T22:00:00Z" };
  expect(describeFilter(filter, ZONE)).toEqual(["2026-03-01 00:00 to 2026-04-01 00:00", "sip status 503"]);
});

test("a period with one end is not lost", () => {
  expect(describeFilter({ from: "2026-03-01" }, ZONE)).toEqual(["from 2026-03-01"]);
  expect(describeFilter({}, ZONE)).toEqual(["no filter"]);
});
