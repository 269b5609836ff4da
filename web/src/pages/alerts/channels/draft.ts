// A channel as it is typed. It holds the fields of both kinds, so that a change of kind loses nothing.
import type { Schemas } from "../../../api/types";

export type Channel = Schemas["AlertChannel"];
type Settings = Schemas["ChannelSettings"];
type Security = Schemas["SmtpSecurity"];

export interface Draft {
  name: string;
  enabled: boolean;
  kind: Settings["target"]["kind"];
  url: string;
  host: string;
  port: string;
  security: Security;
  username: string;
  from: string;
  to: string;
  secret: string;
  dropsSecret: boolean;
  dashboard: string;
}

const PORTS: Record<Security, string> = { starttls: "587", tls: "465", none: "25" };

/** A new channel's messages link to `origin`. */
export function draftOf(settings: Settings | undefined, origin: string): Draft {
  const target = settings?.target;
  const smtp = target?.kind === "smtp" ? target : undefined;
  return {
    name: settings?.name ?? "",
    enabled: settings?.enabled ?? true,
    kind: target?.kind ?? "webhook",
    url: target?.kind === "webhook" ? target.url : "",
    host: smtp?.host ?? "",
    port: String(smtp?.port ?? PORTS.starttls),
    security: smtp?.security ?? "starttls",
    username: smtp?.username ?? "",
    from: smtp?.from ?? "",
    to: smtp?.to.join("\n") ?? "",
    secret: "",
    dropsSecret: false,
    dashboard: settings ? (settings.dashboard_url ?? "") : origin,
  };
}

/** The port follows, unless it is an unusual one. */
export function withSecurity(draft: Draft, security: Security): Draft {
  return { ...draft, security, port: draft.port === PORTS[draft.security] ? PORTS[security] : draft.port };
}

export function settingsOf(draft: Draft): Settings {
  const { enabled, kind, security } = draft;
  const target: Settings["target"] =
    kind === "webhook"
      ? { kind, url: draft.url.trim() }
      : {
          kind,
          host: draft.host.trim(),
          port: Number(draft.port),
          security,
          username: draft.username.trim() || null,
          from: draft.from.trim(),
          // A comma parts addresses, except in a quoted name.
          to: (draft.to.match(/("[^"\n]*"|[^,\n])+/g) ?? []).map((address) => address.trim()).filter(Boolean),
        };
  // Null keeps the stored secret, and an empty text removes it.
  const secret = draft.dropsSecret ? "" : draft.secret || null;
  return { name: draft.name.trim(), enabled, target, secret, dashboard_url: draft.dashboard.trim() || null };
}

/** The server keeps a secret only for the receiver that it was given for. */
export function keepsSecret({ has_secret, settings: { target } }: Channel, draft: Draft): boolean {
  const typed = draft.kind === "webhook" ? draft.url : draft.host;
  return has_secret && typed.trim() === (target.kind === "webhook" ? target.url : target.host);
}
