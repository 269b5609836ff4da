import { type ReactNode, useState } from "react";
import { useNavigate } from "react-router";
import type { Schemas } from "../../api/types";
import { WITHOUT } from "../../lib/words";
import { Loaded } from "../../parts/Loaded";
import { Card } from "../../parts/Page";
import { Table } from "../../parts/Table";
import { useCauses } from "./queries";
import { useCallsLink } from "./selection";
import { shareColumns } from "./shareColumns";
import { ShowAll } from "./ShowAll";

type Cause = Schemas["CauseCount"];

const LISTED = 8;

export function Causes(): ReactNode {
  const [showsAll, setShowsAll] = useState(false);
  const callsLink = useCallsLink();
  const navigate = useNavigate();
  const linkOf = ({ answered, sip_status, q850_cause }: Cause): string =>
    callsLink({
      result: answered ? "answered" : "unanswered",
      sip_status: sip_status ?? WITHOUT,
      q850_cause: q850_cause ?? WITHOUT,
    });
  return (
    <Card title="How the calls ended" aside="SIP status and Q.850 cause">
      <Loaded query={useCauses()}>
        {(causes) => (
          <div>
            <Table<Cause>
              label="Causes"
              columns={[
                { heading: "Result", kind: "prose", cell: ({ words }) => words },
                ...shareColumns(causes, linkOf),
              ]}
              rows={showsAll ? causes : causes.slice(0, LISTED)}
              rowKey={(_, index) => index}
              onOpen={(cause) => void navigate(linkOf(cause))}
            />
            {causes.length > LISTED && <ShowAll count={causes.length} value={showsAll} onChange={setShowsAll} />}
          </div>
        )}
      </Loaded>
    </Card>
  );
}
