import { type ReactNode, useState } from "react";
import { Icon } from "./Icon";

interface Props {
  label: string;
  hint: string;
  disabled: boolean;
  multiple?: boolean;
  onFiles: (files: File[]) => void;
}

/** A place to drop a file on, which also opens the file chooser. */
export function Upload({ label, hint, disabled, multiple, onFiles }: Props): ReactNode {
  const [isOver, setOver] = useState(false);
  const take = (files: FileList | null): void => {
    if (files?.length && !disabled) onFiles([...files]);
  };
  return (
    <label
      className={`upload${isOver ? " over" : ""}`}
      onDragOver={(event) => {
        event.preventDefault();
        setOver(true);
      }}
      onDragLeave={() => setOver(false)}
      onDrop={(event) => {
        event.preventDefault();
        setOver(false);
        take(event.dataTransfer.files);
      }}
    >
      <Icon name="upload" />
      <strong>{label}</strong>
      <span className="muted">{hint}</span>
      <span className="button">{multiple ? "Choose files" : "Choose a file"}</span>
      <input
        className="unseen"
        type="file"
        multiple={multiple}
        disabled={disabled}
        onChange={(event) => {
          take(event.target.files);
          // Or choosing the same file again would be no change.
          event.target.value = "";
        }}
      />
    </label>
  );
}
