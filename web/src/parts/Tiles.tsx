import type { ReactNode } from "react";

export interface Tile {
  name: string;
  figure: ReactNode;
  note?: ReactNode;
}

/** The few figures that a page is about. */
export function Tiles({ label, tiles }: { label: string; tiles: Tile[] }): ReactNode {
  return (
    <ul className="tiles" aria-label={label}>
      {tiles.map(({ name, figure, note }) => (
        <li key={name} className="card">
          <strong>{name}</strong>
          <span className="tile-figure">{figure}</span>
          {note && <span className="muted small">{note}</span>}
        </li>
      ))}
    </ul>
  );
}
