import { type ReactNode, useState } from "react";
import { api, body } from "../../../api/client";
import { useStaleCheck } from "../../../api/useStaleCheck";
import { Confirm } from "../../../parts/Confirm";
import { CheckField, LinesField, SelectField, TextField } from "../../../parts/fields";
import { useAlertChange } from "../queries";
import { type Channel, type Draft, draftOf, keepsSecret, settingsOf, withSecurity } from "./draft";

const KINDS = { webhook: "Webhook", smtp: "E-mail (SMTP)" };
const SECURITIES = { starttls: "STARTTLS", tls: "TLS", none: "None" };

function describe({ name, target, enabled, dashboard_url }: Channel["settings"]): string {
  const receiver =
    target.kind === "webhook"
      ? `a webhook at ${target.url}`
      : `e-mail from ${target.from} to ${target.to.join(", ")} through ${target.host}:${target.port}`;
  return [name, receiver, dashboard_url && `links to ${dashboard_url}`, enabled ? "on" : "off"]
    .filter(Boolean)
    .join("; ");
}

export function ChannelForm({ channel, onClose }: { channel?: Channel; onClose: () => void }): ReactNode {
  const [draft, setDraft] = useState(() => draftOf(channel?.settings, window.location.origin));
  const bind = <Key extends keyof Draft>(key: Key): { value: Draft[Key]; onChange: (value: Draft[Key]) => void } => ({
    value: draft[key],
    onChange: (value) => setDraft({ ...draft, [key]: value }),
  });
  const load = async (): Promise<Channel["settings"] | undefined> =>
    (await body(api.GET("/api/v1/alert-channels"))).rows.find(({ id }) => id === channel?.id)?.settings;
  const checkStale = useStaleCheck("channel", channel?.settings, load, describe);
  const save = useAlertChange(async () => {
    if (!channel) return body(api.POST("/api/v1/alert-channels", { body: settingsOf(draft) }));
    await checkStale();
    const params = { path: { id: channel.id } };
    return body(api.PUT("/api/v1/alert-channels/{id}", { params, body: settingsOf(draft) }));
  }, onClose);
  const secretHint = !channel?.has_secret
    ? "Optional. It is never shown again."
    : keepsSecret(channel, draft)
      ? "One is stored. Leave this empty to keep it."
      : "The stored one is not sent to a new address, so enter it again.";
  const secret = (label: string): ReactNode => (
    <TextField
      label={label}
      hint={secretHint}
      type="password"
      autoComplete="new-password"
      disabled={draft.dropsSecret}
      {...bind("secret")}
    />
  );
  return (
    <Confirm
      title={channel ? "Edit the channel" : "Add a channel"}
      action="Save the channel"
      status={save}
      onConfirm={save.mutate}
      onCancel={onClose}
    >
      <div className="fields">
        <TextField label="Name" required {...bind("name")} />
        <SelectField label="Kind" options={KINDS} {...bind("kind")} />
      </div>
      {draft.kind === "webhook" ? (
        <>
          <TextField label="URL" hint="Each message is posted to it as JSON." type="url" required {...bind("url")} />
          {secret("Bearer token")}
        </>
      ) : (
        <>
          <div className="fields">
            <TextField label="Mail server" required {...bind("host")} />
            <SelectField
              label="Encryption"
              options={SECURITIES}
              value={draft.security}
              onChange={(security) => setDraft(withSecurity(draft, security))}
            />
            <TextField label="Port" type="number" min={1} max={65535} required {...bind("port")} />
          </div>
          <div className="fields">
            <TextField label="User name" hint="Empty if the server needs no sign-in." {...bind("username")} />
            {secret("Password")}
          </div>
          <TextField label="Sender" required placeholder="e.g. trunkmeter@example.org" {...bind("from")} />
          <LinesField label="Recipients" hint="One address on each line." required {...bind("to")} />
        </>
      )}
      {channel?.has_secret && <CheckField label="Remove the stored secret" {...bind("dropsSecret")} />}
      <TextField
        label="Dashboard address"
        hint="How the readers reach this dashboard. With it, each message has a link."
        type="url"
        {...bind("dashboard")}
      />
      <CheckField label="The channel is on" {...bind("enabled")} />
    </Confirm>
  );
}
