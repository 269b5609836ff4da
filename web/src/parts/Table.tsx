import { Fragment, type ReactNode } from "react";

export interface Column<Row> {
  heading: string;
  /** Explains the heading, on hover. */
  hint?: string;
  cell: (row: Row) => ReactNode;
  /** A figure is right-aligned. Prose and badges may wrap; any other cell keeps to one line. */
  kind?: "figure" | "prose" | "badges";
}

interface Props<Row> {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  rowKey: (row: Row, index: number) => string | number;
  total?: Row;
  /** A subtotal is ruled off and bold. The chosen row is the one that the page shows more of. */
  rowKind?: (row: Row) => "subtotal" | "chosen" | undefined;
  /** A shortcut for the mouse. The row must also hold a link or a button. */
  onOpen?: (row: Row) => void;
  /** What an expanded row shows under itself, across the table. */
  below?: (row: Row) => ReactNode;
}

export function Table<Row>({ label, columns, rows, rowKey, total, rowKind, onOpen, below }: Props<Row>): ReactNode {
  const cells = (row: Row): ReactNode =>
    columns.map(({ heading, kind, cell }) => (
      <td key={heading} className={kind}>
        {cell(row)}
      </td>
    ));
  const expansion = (content: ReactNode): ReactNode =>
    content && (
      <tr className="expansion">
        <td colSpan={columns.length}>{content}</td>
      </tr>
    );
  const open = (row: Row, target: EventTarget): void => {
    const isSelecting = window.getSelection()?.isCollapsed === false;
    if (!isSelecting && !(target as Element).closest("a, button")) onOpen?.(row);
  };
  return (
    <div className="table" role="group" aria-label={label} tabIndex={0}>
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ heading, hint, kind }) => (
              <th key={heading} scope="col" className={kind} title={hint}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody className={onOpen && "openable"}>
          {rows.map((row, index) => (
            <Fragment key={rowKey(row, index)}>
              <tr className={rowKind?.(row)} onClick={onOpen && ((event) => open(row, event.target))}>
                {cells(row)}
              </tr>
              {expansion(below?.(row))}
            </Fragment>
          ))}
        </tbody>
        {total && (
          <tfoot>
            <tr>{cells(total)}</tr>
          </tfoot>
        )}
      </table>
    </div>
  );
}

/** Text from the wire, cut to a cell's width. */
export function Clipped({ text }: { text: string }): ReactNode {
  return (
    <span className="clipped" title={text.length > 16 ? text : undefined}>
      {text}
    </span>
  );
}
