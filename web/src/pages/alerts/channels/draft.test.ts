import { expect, test } from "vitest";
import { type Channel, draftOf, keepsSecret, settingsOf, withSecurity } from "./draft";

const MAIL: Channel["settings"] = {
  name: "NOC",
  enabled: true,
  dashboard_url: null,
  target: {
    kind: "smtp",
    host: "mail.example",
    port: 587,
    security: "starttls",
    username: "noc",
    from: "alerts@example.org",
    to: ['"Horvat, Ana" <ana@example.org>', "nino@example.org"],
  },
};
const draft = draftOf(MAIL, "http://here.example");

test("a channel that is opened and saved stays as it was, and keeps its secret", () => {
  expect(settingsOf(draft)).toEqual({ ...MAIL, secret: null });
});

test("a secret is replaced, removed, or lost with its receiver", () => {
  expect(settingsOf({ ...draft, secret: "new" }).secret).toBe("new");
  expect(settingsOf({ ...draft, dropsSecret: true }).secret).toBe("");
  const stored = { has_secret: true, settings: MAIL } as Channel;
  expect([keepsSecret(stored, draft), keepsSecret(stored, { ...draft, host: "other.example" })]).toEqual([true, false]);
});

test("recipients are parted by commas too", () => {
  expect(settingsOf({ ...draft, to: "a@x.example, b@x.example\n" }).target).toMatchObject({
    to: ["a@x.example", "b@x.example"],
  });
});

test("the port follows the encryption, unless it was chosen", () => {
  expect(withSecurity(draft, "tls").port).toBe("465");
  expect(withSecurity({ ...draft, port: "2525" }, "tls").port).toBe("2525");
});
