// A small site with a month of calls, whose bill can be worked out by hand.
import { randomUUID } from "node:crypto";

export const SITE = `
[site]
name = "HOME"
timezone = "Europe/Zagreb"
country_code = "385"

[[points]]
name = "ZG-SBC1"
addresses = ["192.0.2.1"]

[[operators]]
code = "ALFA"
name = "Alfa Telekom"
profile = "hr"
trunks = [{ name = "ALFA-ZG", addresses = ["198.51.100.0/28"] }]

[[operators]]
code = "BETA"
profile = "hr"
trunks = [{ name = "BETA-1", addresses = ["198.51.100.32/28"] }]

[billing]
currency = "EUR"

[billing.origins]
eea = ["+385"]
`;

export interface CallRecord {
  id: string;
  [field: string]: unknown;
}

/** An answered call from ALFA. */
export function call(answered_at: string, b_number: string, seconds: number, more: object = {}): CallRecord {
  const id = randomUUID();
  return {
    id,
    call_id: id,
    operator: "ALFA",
    direction: "incoming",
    point: "ZG-SBC1",
    a_number: "+38521555000",
    b_number,
    setup_at: answered_at,
    answered_at,
    ended_at: new Date(Date.parse(answered_at) + seconds * 1000).toISOString(),
    duration_ms: seconds * 1000,
    sip_status: 200,
    ...more,
  };
}

export const WITHOUT_BYE = call("2026-03-10T10:00:00Z", "+38514800003", 600, { flags: ["no_bye"] });

export const CALLS = [
  // This call is in March in the site's zone, but still in February in UTC.
  call("2026-02-28T23:30:00Z", "+38514800001", 120),
  call("2026-03-10T09:00:00Z", "+38514800002", 61),
  WITHOUT_BYE,
  call("2026-03-11T09:00:00Z", "+385915550001", 300),
  call("2026-03-12T09:00:00Z", "+442079460000", 60),
  call("2026-03-13T09:00:00Z", "+3858001234", 60, { b_class: "freephone" }),
];

export function deck(name: string, ...lines: string[]): { name: string; mimeType: string; buffer: Buffer } {
  return { name, mimeType: "text/csv", buffer: Buffer.from(lines.join("\n")) };
}
