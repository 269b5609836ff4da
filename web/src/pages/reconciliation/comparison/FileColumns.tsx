import type { ReactNode } from "react";
import type { Schemas } from "../../../api/types";
import { Options } from "../../../parts/fields";
import { fieldOf, type Stated, withField } from "../columns";
import { FIELDS } from "./request";

interface Props {
  label: string;
  columns: Schemas["ListColumn"][];
  stated: Stated;
  /** Without this callback, the columns are read-only. */
  onChange?: (stated: Stated) => void;
}

/** The top of their file as in a spreadsheet, with a choice over each column of what it holds. */
export function FileColumns({ label, columns, stated, onChange }: Props): ReactNode {
  const rows = (columns[0]?.samples ?? []).map((_, row) => columns.map(({ samples }) => samples[row]));
  return (
    <div className="table file-columns" role="group" aria-label={label} tabIndex={0}>
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ heading, field: found }, index) => {
              const number = String(index + 1);
              const field = fieldOf(stated, number, found);
              return (
                <th key={number} scope="col">
                  {heading || `Column ${number}`}
                  <select
                    aria-label={`What column ${number} holds${heading && `: ${heading}`}`}
                    disabled={!onChange}
                    value={field}
                    onChange={(event) => onChange?.(withField(stated, number, found, event.target.value))}
                  >
                    <Options options={{ "": "Not read", ...FIELDS }} value={field} />
                  </select>
                </th>
              );
            })}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells, row) => (
            <tr key={row}>
              {cells.map((cell, column) => (
                <td key={column}>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
