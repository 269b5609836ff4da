import "./conformance.css";
import type { ReactNode } from "react";
import { Link } from "react-router";
import type { Schemas } from "../../api/types";
import { decimal, sentence } from "../../lib/format";
import { useListState } from "../../lib/url";
import { type Column, Table } from "../../parts/Table";

type Scenario = Schemas["TestedScenario"];

const COLUMNS: Column<Scenario>[] = [
  {
    heading: "Scenario and method",
    kind: "prose",
    cell: ({ name, method }) => (
      <>
        <strong>{name}</strong>
        <p className="muted small">{sentence(method)}</p>
      </>
    ),
  },
  { heading: "Incoming", kind: "prose", cell: ({ incoming }) => <Result result={incoming} /> },
  { heading: "Outgoing", kind: "prose", cell: ({ outgoing }) => <Result result={outgoing} /> },
];

export function ScenarioTable({ scenarios }: { scenarios: Scenario[] }): ReactNode {
  return (
    <div className="card scenarios">
      <Table label="Scenarios" columns={COLUMNS} rows={scenarios} rowKey={({ name }) => name} />
    </div>
  );
}

function Result({ result }: { result: Scenario["incoming"] }): ReactNode {
  const state = useListState();
  if (!result) return <span className="muted">Cannot be judged</span>;
  const { passed, failed, passing, failing } = result;
  if (passed + failed === 0) return <span className="badge plain">Not seen</span>;
  const example = (call: typeof passing, name: string): ReactNode =>
    call && (
      <Link to={`/calls/${call.id}`} state={state}>
        {name}
      </Link>
    );
  return (
    <>
      {passed > 0 && (
        <div>
          <span className="badge good">{decimal(passed)} passed</span> {example(passing, "Passing call")}
        </div>
      )}
      {failed > 0 && (
        <div>
          <span className="badge bad">{decimal(failed)} failed</span> {example(failing, "Failing call")}
          {failing?.reason && <p className="muted small">Latest: {sentence(failing.reason)}</p>}
        </div>
      )}
    </>
  );
}
