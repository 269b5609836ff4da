import type { ReactNode } from "react";
import { Link } from "react-router";
import { formatPeriod, storedPeriod } from "../lib/range";
import { useAppContext } from "../shell/context";
import { Empty } from "./Notice";
import { useRange } from "./useRange";

/** Tells the user how to get from an empty view to one with calls. */
export function NoCalls({ isFiltered }: { isFiltered: boolean }): ReactNode {
  const { site } = useAppContext();
  const { range, setRange } = useRange();
  const stored = storedPeriod(site);
  if (!stored) return <FirstSteps />;
  if (range === "all") {
    return (
      <Empty title="No call fits these filters">
        <p>All stored calls were searched. A call has to fit every filter, so clear one or shorten the number.</p>
      </Empty>
    );
  }
  return (
    <Empty title={isFiltered ? "No call in this time range fits these filters" : "No calls in this time range"}>
      <p>
        The stored calls run from {formatPeriod(stored, site.timezone)} ({site.timezone}).
      </p>
      <button type="button" className="primary" onClick={() => setRange("all")}>
        {isFiltered ? "Search all time" : "Show the range that has calls"}
      </button>
    </Empty>
  );
}

function FirstSteps(): ReactNode {
  const { user } = useAppContext();
  return (
    <Empty title="No calls yet">
      <p>There are two ways to bring calls in.</p>
      <div className="first-steps">
        <section className="stack">
          <h3>Import a capture</h3>
          <p>A pcap or pcapng file from tcpdump, Wireshark or an SBC gives a record for each call in it.</p>
          {user.role === "admin" ? (
            <Link className="button primary" to="/import">
              Import a capture
            </Link>
          ) : (
            <p>An admin can do this on the Import page.</p>
          )}
        </section>
        <section className="stack">
          <h3>Point a probe at this server</h3>
          <p>On the server, make a token. Add the --data folder if the server was started with one.</p>
          <pre>trunkmeter token create --role probe &gt; probe.token</pre>
          <p>Then start the probe on the host with the mirror port:</p>
          <pre>
            {`trunkmeter-probe live --interface eth1 --spool spool \\\n  --server ${window.location.origin} --token-file probe.token`}
          </pre>
        </section>
      </div>
    </Empty>
  );
}
