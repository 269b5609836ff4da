import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { REFRESH_MS } from "../../../api/cache";
import { api, body } from "../../../api/client";
import { Icon } from "../../../parts/Icon";
import { Loaded } from "../../../parts/Loaded";
import { Empty } from "../../../parts/Notice";
import { AlertsFrame } from "../AlertsFrame";
import { ChannelCard } from "./ChannelCard";
import { ChannelForm } from "./ChannelForm";

export function ChannelsPage(): ReactNode {
  const [isAdding, setAdding] = useState(false);
  const channels = useQuery({
    queryKey: ["alerts", "channels"],
    queryFn: async () => (await body(api.GET("/api/v1/alert-channels"))).rows,
    refetchInterval: REFRESH_MS,
  });
  const add = (
    <button type="button" className="primary" onClick={() => setAdding(true)}>
      <Icon name="plus" />
      Add a channel
    </button>
  );
  return (
    <AlertsFrame aside={add}>
      <Loaded query={channels}>
        {(rows) =>
          rows.length === 0 ? (
            <Empty title="Alerts are not sent anywhere">
              <p>They show only in this dashboard. Add a webhook or a mail server, so that somebody is woken.</p>
            </Empty>
          ) : (
            <>
              <div className="side-by-side">
                {rows.map((channel) => (
                  <ChannelCard key={channel.id} channel={channel} />
                ))}
              </div>
              <p className="muted small">
                Each channel that is on is told when an alert fires and when it is resolved. A message that it does not
                take is tried again for a day.
              </p>
            </>
          )
        }
      </Loaded>
      {isAdding && <ChannelForm onClose={() => setAdding(false)} />}
    </AlertsFrame>
  );
}
