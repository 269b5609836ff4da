import createClient from "openapi-fetch";
import type { paths } from "../../generated/api";
import { withKey } from "./idempotency";

/** The server takes a change from a browser only with this header, which another site's page cannot send. */
export const OWN_PAGE = { "X-Requested-With": "trunkmeter" };

async function send(request: Request): Promise<Response> {
  const { method, url } = request;
  if (method === "GET") return fetch(request);
  return withKey({ method, url, content: await request.clone().text() }, async (key) => {
    request.headers.set("Idempotency-Key", key);
    try {
      const response = await fetch(request);
      // A reply that breaks off after its head is lost too.
      await response.clone().arrayBuffer();
      return response;
    } catch {
      throw new ApiError(0, { detail: `${NO_ANSWER} Then try again here: nothing is done twice.` });
    }
  });
}

export const api = createClient<paths>({ headers: OWN_PAGE, fetch: send });

/** A refusal by the server. The status is 0 if no answer came. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    problem?: unknown,
  ) {
    super(detailOf(problem) ?? (status === 0 ? NO_ANSWER : `The server answered with status ${status}.`));
  }
}

const NO_ANSWER = "The server does not answer. Check that it is running, and your connection to it.";
/** A form shows this after its user has signed in again. */
const SIGNED_OUT = "Your sign-in had ended, so this did not go through. Try again.";

function detailOf(problem: unknown): string | undefined {
  const detail = typeof problem === "object" && problem !== null && "detail" in problem ? problem.detail : undefined;
  return typeof detail === "string" ? detail : undefined;
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof ApiError && error.status === status;
}

/** The body of a successful answer. Anything else is thrown as an `ApiError`. */
export async function body<T>(request: Promise<{ data?: T; error?: unknown; response: Response }>): Promise<T> {
  const { data, error, response } = await request.catch((error: unknown) => {
    throw error instanceof ApiError ? error : new ApiError(0);
  });
  const isSigningIn = /\/api\/v1\/(session|setup)/.test(response.url);
  if (response.status === 401 && !isSigningIn) throw new ApiError(401, { detail: SIGNED_OUT });
  if (!response.ok) throw new ApiError(response.status, error);
  return data as T;
}
