import "./call.css";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useLocation, useParams } from "react-router";
import { api, body, hasStatus } from "../../api/client";
import type { Call } from "../../api/types";
import { useListAddress } from "../../lib/url";
import { FLAGS } from "../../lib/words";
import { Facts } from "../../parts/Facts";
import { Icon } from "../../parts/Icon";
import { CallLadder } from "../../parts/ladder/CallLadder";
import { Empty, ErrorNotice, Loading } from "../../parts/Notice";
import { Card, Page } from "../../parts/Page";
import { Table } from "../../parts/Table";
import { useAppContext } from "../../shell/context";
import { LEDGER_READERS } from "../ledger/roles";
import { FlagBadge } from "../calls/FlagBadge";
import { SiteLink } from "../site/SiteLink";
import { Findings } from "./Findings";
import * as groups from "./groups";
import { Price } from "./Price";
import { STREAM_COLUMNS } from "./tables";
import { Timeline } from "./Timeline";

const LISTS = [
  ["/conformance", "conformance"],
  ["/alerts", "the alerts"],
] as const;

export function CallPage(): ReactNode {
  const { id = "" } = useParams();
  const list = useListAddress("/calls");
  const {
    data: call,
    error,
    isPending,
  } = useQuery({
    queryKey: ["call", id],
    queryFn: () => body(api.GET("/api/v1/cdrs/{id}", { params: { path: { id } } })),
  });
  const back = (
    <Link className="button" to={list}>
      <Icon name="left" />
      Back to {LISTS.find(([path]) => list.startsWith(path))?.[1] ?? "the calls"}
    </Link>
  );
  return (
    <Page title={call ? `Call from ${short(call.a_number)} to ${short(call.b_number)}` : "Call"} aside={back}>
      {hasStatus(error, 404) || hasStatus(error, 400) ? (
        <Empty title="No call has this id">
          <p>Check the address, or search for the call by its number or Call-ID.</p>
        </Empty>
      ) : (
        <ErrorNotice error={error} />
      )}
      {isPending && <Loading />}
      {call && <Record call={call} />}
    </Page>
  );
}

function short(number?: string | null): string {
  if (!number) return "an unknown number";
  return number.length > 28 ? `${number.slice(0, 27)}…` : number;
}

function Record({ call }: { call: Call }): ReactNode {
  const { site, user } = useAppContext();
  const { flags = [], streams = [], findings = [] } = call;
  const listState: unknown = useLocation().state;
  const operator = site.operators.find(({ code }) => code === call.operator);
  return (
    <>
      {flags.length > 0 && (
        <ul className="card flags" aria-label="Flags">
          {flags.map((flag) => (
            <li key={flag}>
              <FlagBadge flag={flag} /> {FLAGS[flag].meaning} {flag === "unknown_peer" && <SiteLink />}
            </li>
          ))}
        </ul>
      )}
      {findings.length > 0 && <Findings call={call} findings={findings} />}
      <Timeline call={call} zone={site.timezone} />
      <div className="fact-cards">
        <Card title="Result">
          <Facts facts={groups.result(call)} />
        </Card>
        <Card title="Parties and numbers">
          <Facts facts={groups.parties(call)} />
        </Card>
        <Card title="Route">
          <Facts facts={groups.route(call, listState, operator?.name)} />
        </Card>
      </div>
      {LEDGER_READERS.includes(user.role) && <Price call={call} />}
      <Card title="Signalling" aside="The call's SIP messages, as they were captured">
        <div className="card-body">
          <CallLadder id={call.id} zone={site.timezone} />
        </div>
      </Card>
      <Card title="Audio" aside={streams.length === 0 && "No audio packets were captured for this call"}>
        <Facts facts={groups.audio(call)} />
        {streams.length > 0 && (
          <Table label="Audio streams" columns={STREAM_COLUMNS} rows={streams} rowKey={(_, index) => index} />
        )}
      </Card>
      <Card title="As signalled" aside="What stood in the SIP messages">
        <Facts facts={groups.signalled(call)} />
      </Card>
    </>
  );
}
