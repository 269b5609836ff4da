// Every change carries an Idempotency-Key, so that a double click or a retry has one effect.

/** After these, an earlier try may have taken effect without our knowing. */
const isUndecided = (status: number): boolean => status >= 500 || [401, 403, 408, 429].includes(status);

/** A 409 may say that the first try's outcome is unknown. The second click of a double click must get the same. */
const DOUBLE_CLICK_MS = 2000;

interface Attempt {
  key: string;
  content: string;
}

/** The changes that are under way, or whose outcome is not known. */
const attempts = new Map<string, Attempt>();

/** `crypto.randomUUID` is missing on a page that is served without TLS. */
function newKey(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** Sends a change with the key of its last try, if that had the same content and no clear outcome, or else a new one. */
export async function withKey<Reply extends { status: number }>(
  { method, url, content }: { method: string; url: string; content: string },
  send: (key: string) => Promise<Reply>,
): Promise<Reply> {
  // A preview goes to the same address as its change, and must not displace that key. But a replacement that is sent
  // again after another one is a new act.
  const slot = method === "POST" ? `POST ${url} ${content}` : `${method} ${url}`;
  const last = attempts.get(slot);
  const attempt = last?.content === content ? last : { key: newKey(), content };
  attempts.set(slot, attempt);
  const reply = await send(attempt.key);
  const forget = (): void => {
    if (attempts.get(slot) === attempt) attempts.delete(slot);
  };
  if (reply.status === 409) setTimeout(forget, DOUBLE_CLICK_MS);
  else if (!isUndecided(reply.status)) forget();
  // What was removed may be the very thing that a lost reply had made. Making it again is then a new act.
  if (method === "DELETE" && reply.status < 300) attempts.clear();
  return reply;
}
