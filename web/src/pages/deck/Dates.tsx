// When a deck takes effect: the question if it does not say, and the answer in its preview.
import { type ReactNode, useState } from "react";
import type { Schemas } from "../../api/types";
import { counted, sentence } from "../../lib/format";
import { addMonths, monthOf } from "../../lib/month";
import { useUrlParams } from "../../lib/url";
import { formatTime } from "../../lib/zone";
import { TextField } from "../../parts/fields";
import { Notice } from "../../parts/Notice";
import { useAppContext } from "../../shell/context";
import { effectiveTime } from "../ledger/tariffColumns";
import type { DeckRequest, JobResult } from "./jobs";

interface QuestionProps {
  agreement: Schemas["ListedAgreement"];
  problem: string;
  own: JobResult["own_dates"];
  zone: string;
}

export function DateQuestion({ agreement, problem, own, zone }: QuestionProps): ReactNode {
  const { site, loadedAt } = useAppContext();
  const [, change] = useUrlParams();
  const [date, setDate] = useState("");
  const isFirst = !agreement.tariff && !agreement.next_tariff;
  const month = isFirst ? monthOf(site.calls_from ?? loadedAt, zone) : addMonths(monthOf(loadedAt, zone), 1);
  const [usual, why] = own
    ? [formatTime(own.last, zone, "day"), "the deck's latest date"]
    : [`${month}-01`, isFirst ? "the first month of calls" : "next month"];
  return (
    <Notice tone="warn">
      <p role="alert">
        <strong>From when does this deck hold?</strong> {sentence(problem)}
        {isFirst && " Calls before a first tariff get no price."}
      </p>
      <form
        className="filter-row deck-question"
        onSubmit={(event) => {
          event.preventDefault();
          change({ effective: date });
        }}
      >
        <TextField
          label={`First day (${zone})`}
          type="date"
          min="1990-01-01"
          max="2999-12-31"
          required
          value={date}
          onChange={setDate}
        />
        <button className="primary">Use this date</button>
        <button type="button" onClick={() => change({ effective: usual })}>
          From {usual}, {why}
        </button>
      </form>
    </Notice>
  );
}

interface DatesProps {
  request: DeckRequest;
  effectiveAt: string;
  own: JobResult["own_dates"];
  zone: string;
}

export function Dates({ request, effectiveAt, own, zone }: DatesProps): ReactNode {
  const [, change] = useUrlParams();
  const range = own && [...new Set([own.first, own.last].map((time) => effectiveTime(time, zone)))].join(" to ");
  return (
    <div className="row">
      <p>
        It takes effect on <strong>{effectiveTime(effectiveAt, zone)}</strong> ({zone}), {source(request)}.
        {own && ` The deck gives a date for ${counted(own.dated_rows, "row")}: ${range}.`}
      </p>
      {request.effective_at && Boolean(own?.overridden_rows) && (
        <button type="button" onClick={() => change({ effective: "" })}>
          Use the deck's own dates
        </button>
      )}
    </div>
  );
}

function source({ effective_at, coverage }: DeckRequest): string {
  if (effective_at) return "the date that you gave";
  return coverage === "gaps" ? "for the calls that wait for a price" : "by the deck's own dates";
}
