import { useState } from "react";
import type { Schemas } from "../../api/types";
import { upload } from "../../api/upload";
import { bytes } from "../../lib/format";
import { withParams } from "../../lib/url";
import { useAgreements } from "../ledger/queries";

interface Uploads {
  send: (files: File[]) => Promise<Schemas["StoredFile"][]>;
  /** This is set while a file is being uploaded. */
  progress?: { label: string; fraction: number };
}

/** Stores a partner's files, one after the other. */
export function useUploads(): Uploads {
  const limit = useAgreements().data?.max_file_bytes ?? Infinity;
  const [progress, setProgress] = useState<Uploads["progress"]>();
  const send = async (files: File[]): Promise<Schemas["StoredFile"][]> => {
    const large = files.find(({ size }) => size > limit);
    if (large)
      throw new Error(`${large.name} has ${bytes(large.size)}, and the limit is ${bytes(limit)}. Zip it, or split it.`);
    const stored: Schemas["StoredFile"][] = [];
    try {
      for (const file of files) {
        const report = (sent: number): void =>
          setProgress({ label: `Uploading ${file.name}`, fraction: (stored.length + sent) / files.length });
        report(0);
        stored.push(await upload(withParams("/api/v1/files", { name: file.name }), file, report));
      }
    } finally {
      setProgress(undefined);
    }
    return stored;
  };
  return { send, progress };
}
