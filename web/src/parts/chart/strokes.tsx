import type { ReactNode } from "react";

const COLOURS = 7;
const DASHES = [[], [7, 2], [2, 2], [8, 2, 2, 2], [4, 4]];

/** The colour's CSS variable and the dashes of the nth series. 35 series pass before a pair repeats. */
export function strokeOf(styleIndex: number): { colour: string; dash: number[] } {
  return { colour: `--series-${styleIndex % COLOURS}`, dash: DASHES[styleIndex % DASHES.length] ?? [] };
}

export function Swatch({ styleIndex }: { styleIndex: number }): ReactNode {
  const { colour, dash } = strokeOf(styleIndex);
  return (
    <svg className="swatch" width="24" height="8" aria-hidden="true">
      <path d="M0 4h24" stroke={`var(${colour})`} strokeWidth="2" strokeDasharray={dash.join(" ")} />
    </svg>
  );
}
