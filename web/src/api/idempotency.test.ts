import { expect, test, vi } from "vitest";
import { withKey } from "./idempotency";

/** Returns the key that was sent. The status 0 stands for a lost reply. */
async function sent(request: string, status: number): Promise<string> {
  const [method = "", url = "", content = ""] = request.split(" ");
  let used = "";
  const send = (key: string): Promise<{ status: number }> => {
    used = key;
    return status === 0 ? Promise.reject(new Error("lost")) : Promise.resolve({ status });
  };
  await withKey({ method, url, content }, send).catch(() => undefined);
  return used;
}

test("a double click has one key, and the next act another", async () => {
  const [first, second] = await Promise.all([sent("POST /a 1", 200), sent("POST /a 1", 200)]);
  expect(second).toBe(first);
  expect(await sent("POST /a 1", 200)).not.toBe(first);
});

test("a key lasts until the outcome is known, whatever is sent in between", async () => {
  const first = await sent("POST /b 1", 0);
  expect(await sent("POST /b 2", 200)).not.toBe(first);
  for (const status of [503, 401, 429, 201]) expect(await sent("POST /b 1", status)).toBe(first);
  expect(await sent("POST /b 1", 201)).not.toBe(first);
});

test("after being told that the outcome is unknown, one can send it anew", async () => {
  vi.useFakeTimers();
  const first = await sent("POST /c 1", 409);
  expect(await sent("POST /c 1", 409)).toBe(first);
  vi.runAllTimers();
  expect(await sent("POST /c 1", 200)).not.toBe(first);
  vi.useRealTimers();
});

test("going back to earlier settings, or making what was removed, is a new act", async () => {
  for (const [act, between] of [
    ["PUT /d 1", "PUT /d 2"],
    ["POST /e 1", "DELETE /f"],
  ] as const) {
    const first = await sent(act, 0);
    await sent(between, 200);
    expect(await sent(act, 200)).not.toBe(first);
  }
});
