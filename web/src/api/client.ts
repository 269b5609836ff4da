import createClient from "openapi-fetch";
import type { paths } from "../../generated/api";

/** The server takes a change from a browser only with this header, which another site's page cannot send. */
export const OWN_PAGE = { "X-Requested-With": "trunkmeter" };

export const api = createClient<paths>({ headers: OWN_PAGE });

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

function detailOf(problem: unknown): string | undefined {
  const detail = typeof problem === "object" && problem !== null && "detail" in problem ? problem.detail : undefined;
  return typeof detail === "string" ? detail : undefined;
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof ApiError && error.status === status;
}

/** The body of a successful answer. Anything else is thrown as an `ApiError`. */
export async function body<T>(request: Promise<{ data?: T; error?: unknown; response: Response }>): Promise<T> {
  const { data, error, response } = await request.catch(() => {
    throw new ApiError(0);
  });
  if (!response.ok) throw new ApiError(response.status, error);
  return data as T;
}
