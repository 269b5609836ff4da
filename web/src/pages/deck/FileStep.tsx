import "./deck.css";
import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Schemas } from "../../api/types";
import { upload } from "../../api/upload";
import { bytes } from "../../lib/format";
import { useUrlParams, withParams } from "../../lib/url";
import { JobProgress } from "../../parts/JobProgress";
import { ErrorNotice } from "../../parts/Notice";
import { Card } from "../../parts/Page";
import { Upload } from "../../parts/Upload";

export function FileStep({ list, currency }: { list: Schemas["AgreementList"]; currency: string }): ReactNode {
  const limit = list.max_file_bytes;
  const { origins } = list.defaults;
  const [params, change] = useUrlParams();
  const [sent, setSent] = useState(0);
  const send = useMutation({
    mutationFn: async ([file, ...others]: File[]) => {
      if (!file || others.length > 0) throw new Error("Upload one file at a time.");
      if (file.size > limit) {
        throw new Error(
          `${file.name} has ${bytes(file.size)}, and the limit is ${bytes(limit)}. Save it as an Excel workbook, which is smaller, or split it.`,
        );
      }
      return upload<Schemas["StoredFile"]>(withParams("/api/v1/files", { name: file.name }), file, setSent);
    },
  });
  const start = (files: File[]): void => {
    setSent(0);
    change({ file: "", name: "", corrections: "" });
    send.mutate(files, { onSuccess: ({ id, name }) => change({ file: id, name }) });
  };
  const name = params.get("name");
  return (
    <Card title="1. The file" aside="Nothing changes until you confirm">
      <div className="card-body stack small-upload">
        <Upload
          label={name ? `${name}: drop another deck to replace it` : "Drop the deck here, just as it was sent"}
          hint={`Excel (XLSX) or CSV, up to ${bytes(limit)}, and ${bytes(list.max_unpacked_bytes)} unpacked`}
          disabled={send.isPending}
          onFiles={start}
        />
        {send.isPending && <JobProgress label={`Uploading ${send.variables[0]?.name}`} fraction={sent} />}
        <ErrorNotice error={send.error} />
        <p className="muted small">
          It needs a column of prefixes and one of prices a minute in {currency}.
          {origins.length > 0 && ` A price may be for one origin: ${origins.join(", ")}.`} For an example, download{" "}
          <a download href="/api/v1/examples/eu-termination-caps.csv">
            the EU termination caps as a deck
          </a>
          .
        </p>
      </div>
    </Card>
  );
}
