import { type ReactNode, type Ref, useImperativeHandle, useMemo, useRef } from "react";
import { spanOfLine } from "./draft";

export interface EditorHandle {
  selectLine: (line: number) => void;
}

interface Props {
  label: string;
  text: string;
  /** Without it, the text can only be read. */
  onChange?: (text: string) => void;
  ref?: Ref<EditorHandle>;
}

/** Plain text with line numbers. */
export function Editor({ label, text, onChange, ref }: Props): ReactNode {
  const area = useRef<HTMLTextAreaElement>(null);
  const gutter = useRef<HTMLDivElement>(null);
  const count = text.split("\n").length;
  const numbers = useMemo(() => Array.from({ length: count }, (_, at) => at + 1).join("\n"), [count]);
  useImperativeHandle(ref, () => ({
    selectLine: (line) => {
      const element = area.current;
      if (!element) return;
      element.focus();
      element.setSelectionRange(...spanOfLine(element.value, line));
      element.scrollTop = line * parseFloat(getComputedStyle(element).lineHeight) - element.clientHeight / 2;
    },
  }));
  return (
    <div className="editor">
      <div className="gutter" aria-hidden="true">
        <div ref={gutter}>{numbers}</div>
      </div>
      <textarea
        ref={area}
        aria-label={label}
        rows={22}
        wrap="off"
        spellCheck={false}
        autoCapitalize="off"
        readOnly={!onChange}
        value={text}
        onChange={(event) => onChange?.(event.target.value)}
        onScroll={(event) => gutter.current?.style.setProperty("translate", `0 ${-event.currentTarget.scrollTop}px`)}
      />
    </div>
  );
}
