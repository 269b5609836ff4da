// What a partner sends: our own calls as its switch would list them, with planted faults.
import { deck } from "./sampleSite";

type Call = Record<string, string>;
type Row = { call: Record<string, unknown>; time: string; seconds: number };
type Upload = ReturnType<typeof deck>;

const CLOCK_OFFSET_S = 47;
/** The tariff is 0.60 a minute, so a second costs a cent. */
export const euros = (seconds: number): string => (seconds / 100).toFixed(2);
export const secondsOf = (rows: { seconds: number }[]): number => rows.reduce((all, row) => all + row.seconds, 0);

export function correctRows(calls: Call[]): Row[] {
  return calls
    .filter((call) => call.answered_at)
    .map((call) => ({ call, time: call.answered_at, seconds: Number(call.duration_s) }));
}

/** One call is 100 s longer, one is listed twice, one was busy, and one is missing. */
export function faultyRows(calls: Call[]): Row[] {
  const [, longer, twice, ...others] = correctRows(calls).sort((one, other) => one.seconds - other.seconds);
  const busy = calls.filter((call) => call.sip_status === "486").slice(0, 1);
  return [
    { ...longer, seconds: longer.seconds + 100 },
    twice,
    twice,
    ...others,
    ...busy.map((call) => ({ call, time: call.setup_at, seconds: 500 })),
  ];
}

/** The list is in Croatian, with a vague heading over the durations and a second column that could hold them. */
export function callList(name: string, rows: Row[], ...more: string[]): Upload {
  const line = ({ call, time, seconds }: Row, index: number): string => {
    const clock = new Date(Date.parse(time) + CLOCK_OFFSET_S * 1000).toLocaleString("sv", {
      timeZone: "Europe/Zagreb",
    });
    const national = (number: unknown): string => String(number).replace("+385", "0").replace("+", "00");
    return [clock, national(call.a_number), national(call.b_number), seconds, 7 * index + 3].join(";");
  };
  return deck(name, "Početak;A-broj;B-broj;Kol1;Kol2", ...rows.map(line), ...more);
}
