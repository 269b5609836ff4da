import type { ReactNode } from "react";
import type { Schemas } from "../../../api/types";
import { sentence } from "../../../lib/format";
import { Notice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { FileColumns } from "./FileColumns";
import { FIELDS, type ComparisonRequest } from "./request";
import { SettingsForm } from "./SettingsForm";

interface Props {
  refusal: Schemas["ListError"];
  request: ComparisonRequest;
  isBusy: boolean;
  onRun: (request: ComparisonRequest) => void;
  /** Returns to the comparison before, if there is one. */
  onDismiss?: () => void;
}

export function Refusal({ refusal: { problem, field, columns }, onDismiss, ...form }: Props): ReactNode {
  return (
    <>
      <Notice tone={field ? "warn" : "bad"}>
        <p role={field ? "alert" : undefined}>
          <strong>
            {field ? `Which column holds the ${FIELDS[field].toLowerCase()}?` : "Their list cannot be read."}
          </strong>{" "}
          {sentence(problem)}{" "}
          {field
            ? `Choose "${FIELDS[field]}" over that column, and compare again.`
            : "Drop another file, or correct how it is read."}
        </p>
        {onDismiss && (
          <p>
            The comparison before stays as it was.{" "}
            <button type="button" onClick={onDismiss}>
              Show it
            </button>
          </p>
        )}
      </Notice>
      <Card title="How to read their list">
        <div className="card-body">
          <SettingsForm {...form}>
            {(stated, onChange) =>
              columns.length > 0 && (
                <FileColumns label="Their columns" columns={columns} stated={stated} onChange={onChange} />
              )
            }
          </SettingsForm>
        </div>
      </Card>
    </>
  );
}
