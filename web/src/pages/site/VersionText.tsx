import type { ReactNode } from "react";
import { Download } from "../../parts/Download";
import { Loaded } from "../../parts/Loaded";
import { Editor } from "./Editor";
import { useText } from "./queries";

export function VersionText({ version, onLoad }: { version: number; onLoad?: (text: string) => void }): ReactNode {
  return (
    <Loaded query={useText(version)}>
      {({ text }) => (
        <>
          <Editor label={`Text of version ${version}`} text={text} />
          <div className="row">
            <Download name={`site-${version}.toml`} href={`data:application/toml,${encodeURIComponent(text)}`}>
              Download
            </Download>
            {onLoad && (
              <button type="button" onClick={() => onLoad(text)}>
                Load into the editor
              </button>
            )}
          </div>
        </>
      )}
    </Loaded>
  );
}
