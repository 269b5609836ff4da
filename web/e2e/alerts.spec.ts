import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { expect } from "@playwright/test";
import { expectAccessible, fact } from "./checks";
import { button, link, row } from "./clerk";
import { signIn, test } from "./demo";

test("the outage and the bad evening are two clicks from an example call", async ({ page, demo }) => {
  await page.goto(demo.link);
  await page.getByRole("link", { name: /^Alerts/ }).click();
  await expect(row(page, /Link down.*Bura Mobile.*BURA-ZG/)).toContainText("09:4");
  const outage = row(page, /ASR far below usual.*Bura Mobile/).first();
  await expect(outage).toContainText("cause 34");
  await link(outage, "Example call").click();
  await expect(fact(page, "Operator")).toContainText("BURA");

  await link(page, "Back to the alerts").click();
  await link(row(page, /MOS far below usual.*Jugo Telekom/).first(), "Example call").click();
  await expect(fact(page, "Operator")).toContainText("JUGO");
});

test("an edited rule fires, and its alert is acknowledged, silenced and resolved", async ({ page, demo }) => {
  await signIn(page, demo, "/alerts/rules");
  await button(page, "Add a rule").click();
  await page.getByLabel("Name").fill("Unanswered");
  await page.getByLabel("Figure").selectOption("ASR");
  await page.getByLabel("Threshold").fill("1");
  await page.getByLabel("Window").fill("2000");
  await page.getByLabel("Duration").fill("0");
  await page.getByLabel("Operator").selectOption("JUGO");
  await button(page, "Save the rule").click();
  await expect(page.getByRole("alert")).toContainText("1440");
  await expectAccessible(page);
  await page.getByLabel("Window").fill("1440");
  await button(page, "Save the rule").click();

  const rule = row(page, /^Unanswered/);
  await rule.getByRole("button", { name: "Edit" }).click();
  await page.getByLabel("Threshold").fill("99");
  await button(page, "Save the rule").click();
  await expect(rule).toContainText("ASR below 99.00% over 1440 min, on at least 20 attempts");

  // Sooner than the page's own refresh.
  const isOpen = async (): Promise<boolean> => {
    const { rows } = await (await page.request.get(`${demo.origin}/api/v1/alerts`)).json();
    return rows.some((alert: Record<string, unknown>) => alert.rule_name === "Unanswered" && !alert.resolved_at);
  };
  await expect.poll(isOpen).toBe(true);
  await page.goto(`${demo.origin}/?range=1h`);
  await expect(page.getByRole("region", { name: "Open alerts" })).toContainText("Unanswered: Jugo Telekom");
  await page.getByRole("link", { name: /^Alerts \d+ firing/ }).click();
  const alert = page.getByRole("listitem").filter({ hasText: "Unanswered: Jugo Telekom" });
  await expectAccessible(page);

  await alert.getByRole("button", { name: "Acknowledge" }).click();
  await expect(alert).toContainText("Acknowledged by");
  await alert.getByRole("button", { name: "Silence…" }).click();
  await page.getByLabel("Reason").fill("<b>Known</b>");
  await button(page, "Start the silence").click();
  await expect(alert).toContainText("Silenced until");

  await link(page, "Silences").click();
  await row(page, /Unanswered.*<b>Known<\/b>/)
    .getByRole("button", { name: "End now" })
    .click();
  await button(page, "Silence an operator").click();
  await page.getByLabel("Operator", { exact: true }).selectOption("BURA");
  await button(page, "Start the silence").click();
  await expect(page.getByRole("table", { name: "Silences" }).locator("tbody tr")).toHaveText([/Every rule\s*BURA/]);
  await expectAccessible(page);

  await link(page, "Rules").click();
  await rule.getByRole("button", { name: "Delete" }).click();
  await button(page, "Delete the rule").click();
  await expect(rule).toHaveCount(0);
  await expect.poll(isOpen).toBe(false);
  await link(page, "Open and resolved").click();
  await expect(row(page, /Unanswered.*Jugo Telekom/)).toContainText("Acknowledged by");
});

test("a channel's test reaches its receiver, with a secret that is never shown", async ({ page, demo }) => {
  const received: string[] = [];
  let status = 204;
  const receiver = createServer(async (request, response) => {
    received.push(`${request.headers.authorization} ${JSON.parse(await text(request)).status}`);
    response.writeHead(status, { Connection: "close" }).end();
  });
  await once(receiver.listen(0, "127.0.0.1").unref(), "listening");

  await signIn(page, demo, "/alerts/channels");
  await button(page, "Add a channel").click();
  await page.getByLabel("Name").fill("Pager");
  await page.getByLabel("URL").fill(`http://127.0.0.1:${(receiver.address() as AddressInfo).port}/`);
  await page.getByLabel("Bearer token").fill("sesame");
  await button(page, "Save the channel").click();

  await button(page, "Edit").click();
  await expect(page.getByLabel("Bearer token")).toHaveValue("");
  await expectAccessible(page);
  await button(page, "Save the channel").click();
  await button(page, "Send a test").click();
  await expect(page.getByText("The test message was accepted.")).toBeVisible();
  expect(received).toContain("Bearer sesame test");

  status = 403;
  await button(page, "Send a test").click();
  await expect(page.getByRole("alert")).toContainText("The webhook answers 403");
  await expectAccessible(page);

  await button(page, "Delete").click();
  await button(page, "Delete the channel").click();
  await expect(page.getByRole("heading", { name: "Alerts are not sent anywhere" })).toBeVisible();
  receiver.close();
});
