import { type ReactNode, useId } from "react";
import type { ExportFormat } from "../api/types";
import { FORMATS } from "../lib/words";
import { Icon } from "./Icon";
import { usePanel } from "./usePanel";

interface Props {
  label: string;
  /** The file's address. Without one there is nothing to export. */
  href?: (format: ExportFormat) => string;
  /** Says what the file holds. */
  note?: string;
  /** It stands at the end of its line, so the list opens towards the start. */
  atEnd?: boolean;
  primary?: boolean;
  /** A format that is not offered. */
  without?: ExportFormat;
  onStart?: () => void;
}

/** Offers a list of calls in each format. The browser does the download, so a file of any size goes to the disk. */
export function ExportMenu({ label, href, note, atEnd, primary, without, onStart }: Props): ReactNode {
  const { isOpen, close, frame, opener } = usePanel();
  const id = useId();
  const start = (): void => {
    close();
    onStart?.();
  };
  return (
    <div className="export-menu" {...frame}>
      <button type="button" className={primary ? "primary" : undefined} disabled={!href} {...opener}>
        <Icon name="download" />
        {label}
        <Icon name="down" />
      </button>
      {isOpen && href && (
        <div className={atEnd ? "card formats at-end" : "card formats"} role="group" aria-label="Formats">
          {note && <p className="muted small">{note}</p>}
          {Object.entries(FORMATS)
            .filter(([format]) => format !== without)
            .map(([format, { name, use }]) => (
              <a
                key={format}
                download
                href={href(format as ExportFormat)}
                aria-label={name}
                aria-describedby={id + format}
                onClick={start}
              >
                <strong>{name}</strong>
                <span id={id + format} className="muted small">
                  {use}
                </span>
              </a>
            ))}
        </div>
      )}
    </div>
  );
}
