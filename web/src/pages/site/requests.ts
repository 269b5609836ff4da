// Checking a draft, and saving the very one that was checked.
import type { Schemas } from "../../api/types";
import { upload } from "../../api/upload";
import { withParams } from "../../lib/url";
import type { Draft } from "./draft";
import type { Move } from "./moves";

export interface Checked {
  draft: Draft;
  /** Now, if not given. */
  effectiveAt?: string;
  moves: Move[];
}

function send<T>(path: string, { text, file, basedOn }: Draft, effectiveAt?: string): Promise<T> {
  return upload<T>(withParams(path, { effective_at: effectiveAt, based_on: basedOn }), file ?? new Blob([text]));
}

export async function check(draft: Draft, effectiveAt?: string): Promise<Checked> {
  const { moves } = await send<Schemas["SitePreview"]>("/api/v1/site/preview", draft, effectiveAt);
  return { draft, effectiveAt, moves };
}

export function save({ draft, effectiveAt }: Checked): Promise<Schemas["SiteVersions"]> {
  return send("/api/v1/site/versions", draft, effectiveAt);
}
