// A real OpenID Connect provider on loopback.
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import Provider from "oidc-provider";

export const CLIENT = { id: "trunkmeter", secret: "the client's secret" };

/** Its own pages would load a font from the internet. */
const FORM = `<!doctype html><title>Provider</title><link rel="icon" href="data:,">
<form><label>Account <input name="account"></label><button>Continue</button><button name="cancel">Cancel</button></form>`;

async function listen(): Promise<[Server, number]> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  return [server, (server.address() as AddressInfo).port];
}

/** The provider has to know trunkmeter's address before trunkmeter can start. */
export async function freePort(): Promise<number> {
  const [server, port] = await listen();
  await once(server.close(), "close");
  return port;
}

async function interact(provider: Provider, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const answer = new URL(request.url ?? "", provider.issuer).searchParams;
  const accountId = answer.get("account");
  if (accountId === null) return void response.setHeader("Content-Type", "text/html").end(FORM);
  if (answer.has("cancel")) return provider.interactionFinished(request, response, { error: "access_denied" });
  const grant = new provider.Grant({ accountId, clientId: CLIENT.id });
  grant.addOIDCScope("openid email profile");
  return provider.interactionFinished(request, response, {
    login: { accountId },
    consent: { grantId: await grant.save() },
  });
}

/** Every account exists, and its name is its e-mail address: a verified one, unless it starts with "unverified". */
export async function startProvider(publicUrl: string): Promise<{ issuer: string; stop: () => void }> {
  const [server, port] = await listen();
  // To the browser this is another site than 127.0.0.1, so cookies are held back as with a provider elsewhere.
  const issuer = `http://localhost:${port}`;
  const redirect_uris = [`${publicUrl}/api/v1/session/provider/callback`];
  const provider = new Provider(issuer, {
    clients: [{ client_id: CLIENT.id, client_secret: CLIENT.secret, redirect_uris }],
    claims: { email: ["email", "email_verified"], profile: ["name"] },
    cookies: { keys: ["a key for tests"] },
    features: { devInteractions: { enabled: false } },
    ttl: Object.fromEntries(["AccessToken", "Grant", "IdToken", "Interaction", "Session"].map((kind) => [kind, 600])),
    findAccount: (_: unknown, sub: string) => ({
      accountId: sub,
      claims: () => ({ sub, email: sub, email_verified: !sub.startsWith("unverified") }),
    }),
    renderError: (context: { body: unknown }, error: object) => void (context.body = error),
  });
  const serve = provider.callback();
  server.on("request", (request, response) =>
    request.url?.startsWith("/interaction/") ? interact(provider, request, response) : serve(request, response),
  );
  return { issuer, stop: () => server.close().closeAllConnections() };
}
