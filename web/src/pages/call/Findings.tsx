import type { ReactNode } from "react";
import type { Call, Schemas } from "../../api/types";
import { PARTIES, partyOf, ruleName } from "../../lib/findings";
import { NONE, sentence } from "../../lib/format";
import { SIDES } from "../../lib/words";
import { useLadder } from "../../parts/ladder/CallLadder";
import { showMark } from "../../parts/ladder/marks";
import { Card } from "../../parts/Page";
import { type Column, Table } from "../../parts/Table";

type Finding = Schemas["Finding"];

export function Findings({ call, findings }: { call: Call; findings: Finding[] }): ReactNode {
  const marks = useLadder(call.id).data?.marks;
  const sender = ({ sender }: Finding): string => {
    const party = partyOf(sender, call.direction);
    return party ? `${PARTIES[party]} (${SIDES[sender].toLowerCase()})` : SIDES[sender];
  };
  const messageCell = (own: Finding): ReactNode => {
    const mark = marks?.find(({ finding }) => findings[finding] === own);
    if (!mark) return NONE;
    return (
      <button type="button" onClick={() => showMark(mark)}>
        Show the line
      </button>
    );
  };
  const columns: Column<Finding>[] = [
    { heading: "Rule", cell: ({ rule }) => ruleName(rule) },
    { heading: "Sent by", cell: sender },
    { heading: "Detail", kind: "prose", cell: ({ detail }) => (detail ? sentence(detail) : NONE) },
    { heading: "Clause", kind: "prose", cell: ({ clause }) => clause ?? NONE },
    { heading: "Message", cell: messageCell },
  ];
  return (
    <Card title="Findings" aside="Departures from the operator's interconnect profile">
      <Table label="Findings" columns={columns} rows={findings} rowKey={(_, index) => index} />
    </Card>
  );
}
