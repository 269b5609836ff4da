import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import { counted, decimal, sentence } from "../../../lib/format";
import { formatTime } from "../../../lib/zone";
import { Facts } from "../../../parts/Facts";
import { ErrorNotice, Notice } from "../../../parts/Notice";
import { Card } from "../../../parts/Page";
import { useAppContext } from "../../../shell/context";
import { Remove } from "../Remove";
import { ChannelForm } from "./ChannelForm";
import type { Channel } from "./draft";

export function ChannelCard({ channel }: { channel: Channel }): ReactNode {
  const { id, settings, has_secret, waiting, abandoned, last_error, last_delivered_at } = channel;
  const { name, enabled, target } = settings;
  const { timezone } = useAppContext().site;
  const [isEditing, setEditing] = useState(false);
  const params = { path: { id } };
  const test = useMutation({ mutationFn: () => body(api.POST("/api/v1/alert-channels/{id}/test", { params })) });
  const [state, tone] = !enabled ? ["Off", "plain"] : last_error ? ["Failing", "bad"] : ["On", "good"];
  const edit = (): void => {
    test.reset();
    setEditing(true);
  };
  return (
    <Card title={name} aside={<span className={`badge ${tone}`}>{state}</span>}>
      {enabled && last_error && (
        <div className="card-body">
          <Notice tone="warn">
            <strong>Alerts do not get through.</strong> {sentence(last_error)}
          </Notice>
        </div>
      )}
      <Facts
        facts={[
          target.kind === "webhook" ? ["Webhook", target.url] : ["E-mail to", target.to.join(", ")],
          ["Mail server", target.kind === "smtp" && `${target.host}:${target.port}`],
          [target.kind === "webhook" ? "Bearer token" : "Password", has_secret && "Stored"],
          [
            "Last delivery",
            last_delivered_at ? `${formatTime(last_delivered_at, timezone)} (${timezone})` : "None yet",
          ],
          ["Waiting messages", decimal(waiting)],
          ["Given up", abandoned > 0 && counted(abandoned, "message")],
          ["Last error", !enabled && last_error && sentence(last_error)],
        ]}
      />
      <div className="card-body stack">
        <div className="row">
          <button type="button" aria-disabled={test.isPending} onClick={() => !test.isPending && test.mutate()}>
            Send a test
          </button>
          <button type="button" onClick={edit}>
            Edit
          </button>
          <Remove noun="channel" name={name} remove={() => body(api.DELETE("/api/v1/alert-channels/{id}", { params }))}>
            The messages that wait for it are dropped.
          </Remove>
        </div>
        {test.isSuccess && <Notice tone="good">The test message was accepted.</Notice>}
        <ErrorNotice error={test.error} />
      </div>
      {isEditing && <ChannelForm channel={channel} onClose={() => setEditing(false)} />}
    </Card>
  );
}
