import { useMutation } from "@tanstack/react-query";
import { useEffect, useRef, useState } from "react";
import { api, body, hasStatus } from "../../api/client";
import type { Schemas } from "../../api/types";
import { sealLink, type StatementKey } from "../ledger/links";

/** An error means that the month could not be verified, which says nothing about its seal. */
export type Finding = Schemas["SealCheck"] | Error;

export interface Verification {
  findingOf: (key: StatementKey) => Finding | undefined;
  verify: (keys: StatementKey[]) => void;
  /** This is set while a verification runs. */
  progress?: { key: StatementKey; done: number; count: number };
  cancel: () => void;
}

function check({ operator, month }: StatementKey, signal: AbortSignal): Promise<Finding> {
  const request = { params: { path: { operator, month } }, signal };
  return body(api.GET("/api/v1/seals/{operator}/{month}/verification", request)).catch((error: Error) => {
    if (hasStatus(error, 401)) throw error;
    return error;
  });
}

/** Verifies one month at a time, because each reads all its records. Leaving the page ends it. */
export function useVerification(): Verification {
  const [findings, setFindings] = useState<Record<string, Finding | undefined>>({});
  const [progress, setProgress] = useState<Verification["progress"]>();
  const running = useRef<AbortController>(null);
  useEffect(() => () => running.current?.abort(), []);

  const { mutate } = useMutation({
    mutationFn: async (keys: StatementKey[]) => {
      const { signal } = (running.current = new AbortController());
      setFindings((known) => ({ ...known, ...Object.fromEntries(keys.map((key) => [sealLink(key), undefined])) }));
      for (const [done, key] of keys.entries()) {
        setProgress({ key, done, count: keys.length });
        const finding = await check(key, signal);
        if (signal.aborted) return;
        setFindings((known) => ({ ...known, [sealLink(key)]: finding }));
      }
    },
    onSettled: () => setProgress(undefined),
  });
  return {
    findingOf: (key) => findings[sealLink(key)],
    verify: (keys) => progress ?? mutate(keys),
    progress,
    cancel: () => running.current?.abort(),
  };
}
