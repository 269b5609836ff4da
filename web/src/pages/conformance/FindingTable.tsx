import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useNavigate } from "react-router";
import { PARTIES, ruleName } from "../../lib/findings";
import { decimal, NONE, percent, sentence } from "../../lib/format";
import { useListState, withParams } from "../../lib/url";
import { ErrorNotice } from "../../parts/Notice";
import { type Column, Table } from "../../parts/Table";
import { findExample, type Ranked, searchOf } from "./ranking";

const callsLink = (row: Ranked): string => withParams("/calls", searchOf(row));

export function FindingTable({ rows }: { rows: Ranked[] }): ReactNode {
  const navigate = useNavigate();
  const state = useListState();
  const example = useMutation({ mutationFn: findExample });
  const openExample = (row: Ranked): void =>
    example.mutate(row, { onSuccess: (id) => void navigate(`/calls/${id}`, { state }) });
  const columns: Column<Ranked>[] = [
    { heading: "Operator", cell: ({ operator }) => operator },
    { heading: "Sent by", cell: ({ sent_by }) => PARTIES[sent_by] },
    { heading: "Rule", cell: ({ rule }) => ruleName(rule) },
    {
      heading: "Detail",
      hint: "As found in one of the calls",
      kind: "prose",
      cell: ({ detail, subject }) => (detail ? sentence(detail) : (subject ?? NONE)),
    },
    { heading: "Clause", kind: "prose", cell: ({ clause }) => clause ?? NONE },
    { heading: "Calls", kind: "figure", cell: (row) => <Link to={callsLink(row)}>{decimal(row.calls)}</Link> },
    {
      heading: "Share",
      hint: "Of the operator's call attempts in this range",
      kind: "figure",
      cell: ({ share }) => (share && share < 0.001 ? "< 0.1%" : percent(share)),
    },
    {
      heading: "Latest call",
      cell: (row) => (
        <button type="button" onClick={() => openExample(row)}>
          Example
        </button>
      ),
    },
  ];
  return (
    <>
      <ErrorNotice error={example.error} />
      <div className="card">
        <Table
          label="Findings"
          columns={columns}
          rows={rows}
          rowKey={({ operator, sent_by, rule, subject }) => [operator, sent_by, rule, subject].join()}
          onOpen={(row) => void navigate(callsLink(row))}
        />
      </div>
    </>
  );
}
