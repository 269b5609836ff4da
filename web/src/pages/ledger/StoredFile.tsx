// A stored file cannot be masked, so the server keeps it from a role that has a mask.
import type { ReactNode } from "react";
import type { Schemas } from "../../api/types";
import { Download } from "../../parts/Download";
import { useAppContext } from "../../shell/context";

type File = Schemas["StoredFile"];

const WITHHELD = "The file may hold whole numbers, so your role cannot download it.";

function useAddress({ id }: File): string | undefined {
  return useAppContext().user.masked_digits ? undefined : `/api/v1/files/${id}`;
}

export function FileLink({ file, title }: { file: File; title?: string }): ReactNode {
  const href = useAddress(file);
  if (!href) return <span title={WITHHELD}>{file.name}</span>;
  return (
    <a download href={href} title={title}>
      {file.name}
    </a>
  );
}

export function FileButton({ file, primary, label }: { file: File; primary?: boolean; label?: string }): ReactNode {
  const href = useAddress(file);
  if (!href)
    return (
      <span className="muted">
        {file.name}: {WITHHELD}
      </span>
    );
  return (
    <Download primary={primary} href={href}>
      {label ?? file.name}
    </Download>
  );
}
