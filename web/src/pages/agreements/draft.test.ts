import { expect, test } from "vitest";
import { toDraft, toSettings, withLabels } from "./draft";

const draft = toDraft({ currency: "EUR" });

test("following the site file differs from having no holidays", () => {
  expect(toSettings(draft)).toMatchObject({ holidays: null, peak: null, timezone: null });
  expect(toSettings(toDraft({ currency: "EUR", holidays: [] })).holidays).toEqual([]);
});

test("dates and percentages are read as a clerk writes them", () => {
  const typed = toSettings({ ...draft, holidays: "1.5.2026.\n2026-12-25\n", vat_percent: "5,5 %" });
  expect(typed).toMatchObject({ holidays: ["2026-05-01", "2026-12-25"], vat_percent: "5.5" });
  for (const holidays of ["2026-02-30", "03/04/2026"])
    expect(() => toSettings({ ...draft, holidays })).toThrow(holidays);
});

test("a refusal names the field as the form does", () => {
  expect(withLabels("ours.iban: it fails")).toBe("Our company, IBAN: it fails");
});
