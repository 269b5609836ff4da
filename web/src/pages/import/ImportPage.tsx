import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useEffect, useState } from "react";
import { useNavigate } from "react-router";
import { cache, siteQuery } from "../../api/cache";
import type { Import } from "../../api/types";
import { upload } from "../../api/upload";
import { bytes } from "../../lib/format";
import { useUrlParams, withParams } from "../../lib/url";
import { JobProgress } from "../../parts/JobProgress";
import { ErrorNotice } from "../../parts/Notice";
import { Page } from "../../parts/Page";
import { Upload } from "../../parts/Upload";
import { useAppContext } from "../../shell/context";
import { ImportReport } from "./ImportReport";
import { callsOf, isUnderWay, useImport } from "./imports";
import { RecentImports } from "./RecentImports";

export function ImportPage(): ReactNode {
  const limit = useAppContext().site.max_import_bytes;
  const navigate = useNavigate();
  // The job is in the URL, so that a reload goes on following it.
  const [params, change] = useUrlParams();
  const job = useImport(params.get("job") ?? undefined);
  const [sent, setSent] = useState(0);
  const send = useMutation({
    mutationFn: async ([file, ...others]: File[]) => {
      if (!file || others.length > 0) throw new Error("Import one file at a time.");
      if (file.size > limit) {
        throw new Error(
          `${file.name} has ${bytes(file.size)}, and the limit is ${bytes(limit)}. Compress it with gzip, or send it with trunkmeter-probe read --server.`,
        );
      }
      return upload<Import>(withParams("/api/v1/imports", { name: file.name }), file, setSent);
    },
  });
  const start = (files: File[]): void => {
    setSent(0);
    change({ job: "" });
    send.mutate(files, { onSuccess: ({ id }) => change({ job: id }) });
  };

  const calls = job.data && callsOf(job.data);
  useEffect(() => {
    if (!calls) return;
    void cache.invalidateQueries(siteQuery);
    void navigate(calls, { replace: true });
  }, [calls, navigate]);

  return (
    <Page title="Import">
      <p className="muted">
        Each call in a capture becomes a record. A call that is already stored is not counted twice, and the file itself
        is deleted once it is read.
      </p>
      <Upload
        label="Drop a capture file here"
        hint={`pcap or pcapng, gzipped or not, up to ${bytes(limit)}`}
        disabled={send.isPending || isUnderWay(job.data)}
        onFiles={start}
      />
      {send.isPending && <JobProgress label={`Uploading ${send.variables[0]?.name}`} fraction={sent} />}
      <ErrorNotice error={send.error ?? job.error} />
      {job.data && <ImportReport job={job.data} />}
      <RecentImports current={job.data} />
    </Page>
  );
}
