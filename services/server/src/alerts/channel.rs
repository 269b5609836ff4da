//! Sending one message by webhook or SMTP.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use cdr::text::quoted;
use cdr::{Site, Timestamp};
use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::transport::smtp::authentication::Credentials;
use lettre::{SmtpTransport, Transport};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ureq::http::Uri;
use utoipa::ToSchema;

use super::rule::{check_name, yes};

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_RECIPIENTS: usize = 50;

cdr::words! {
    #[derive(Default)]
    SmtpSecurity {
        #[default]
        StartTls = "starttls",
        Tls = "tls",
        Plain = "none",
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(tag = "kind", rename_all = "lowercase", deny_unknown_fields)]
pub enum ChannelTarget {
    Webhook {
        url: String,
    },
    Smtp {
        host: String,
        port: u16,
        #[serde(default)]
        security: SmtpSecurity,
        username: Option<String>,
        from: String,
        to: Vec<String>,
    },
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ChannelSettings {
    pub name: String,
    #[serde(default = "yes")]
    pub enabled: bool,
    pub target: ChannelTarget,
    /// The webhook's bearer token, or the SMTP password. It is never shown. In a change, null keeps it unless the URL or
    /// the host is new, and an empty text removes it.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(write_only)]
    pub secret: Option<String>,
    /// How its readers reach the dashboard. With it, a message has a link.
    pub dashboard_url: Option<String>,
}

fn check_url(field: &str, url: &str) -> Result<(), String> {
    let is_web = url.parse::<Uri>().is_ok_and(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
    is_web
        .then_some(())
        .ok_or_else(|| format!("{field} {} must be an address that starts with http:// or https://", quoted(url)))
}

fn mailbox(text: &str) -> Result<Mailbox, String> {
    text.parse().map_err(|_| format!("{} is not an e-mail address", quoted(text)))
}

impl ChannelTarget {
    /// Who is told the secret.
    pub fn receiver(&self) -> &str {
        let (Self::Webhook { url: receiver } | Self::Smtp { host: receiver, .. }) = self;
        receiver
    }
}

impl ChannelSettings {
    pub fn check(&self) -> Result<(), String> {
        check_name(&self.name)?;
        self.dashboard_url.as_deref().map_or(Ok(()), |url| check_url("dashboard_url", url))?;
        if self.secret.as_ref().is_some_and(|secret| secret.contains(char::is_control)) {
            return Err("secret must be one line".to_owned());
        }
        match &self.target {
            ChannelTarget::Webhook { url } => check_url("url", url),
            ChannelTarget::Smtp { host, port, .. } if host.is_empty() || host.contains(['/', ' ']) || *port == 0 => {
                Err("host must be a name or an address alone, and port from 1 to 65535".to_owned())
            }
            ChannelTarget::Smtp { to, .. } if !(1..=MAX_RECIPIENTS).contains(&to.len()) => {
                Err(format!("to must have 1 to {MAX_RECIPIENTS} addresses"))
            }
            ChannelTarget::Smtp { from, to, .. } => to.iter().chain([from]).try_for_each(|it| mailbox(it).map(drop)),
        }
    }

    /// Adds `title`, `text` and `url`, which are for people.
    fn with_text(&self, mut message: Value, site: &Site) -> Value {
        let alert = message["alert"].clone();
        let zone = site.timezone();
        let field = |name: &str| alert[name].as_str().unwrap_or_default();
        let time = |label: &str, name: &str| {
            let time = field(name).parse::<Timestamp>().ok()?.local(zone).format("%Y-%m-%d %H:%M:%S");
            Some(format!("{label} {time} ({zone})"))
        };
        let status = message["status"].as_str().unwrap_or_default().to_uppercase();
        let title = cdr::text::printable(&format!("[{status}] {}: {}", field("rule_name"), field("subject")));
        let url = self.dashboard_url.as_ref().map(|base| format!("{}{}", base.trim_end_matches('/'), field("page")));
        let summary = Some(field("summary").to_owned());
        let lines = [Some(title.clone()), summary, time("Since", "since"), time("Ended", "resolved_at"), url.clone()];
        message["text"] = lines.into_iter().flatten().collect::<Vec<_>>().join("\n").into();
        message["title"] = title.into();
        message["url"] = url.into();
        message
    }

    fn send_now(&self, message: &Value) -> Result<()> {
        match &self.target {
            ChannelTarget::Webhook { url } => {
                let config = ureq::Agent::config_builder()
                    .http_status_as_error(false)
                    .max_redirects(0)
                    .proxy(None)
                    .tls_config(tls_roots::system());
                let mut request = ureq::Agent::from(config.timeout_global(Some(TIMEOUT)).build()).post(url);
                if let Some(token) = &self.secret {
                    request = request.header("Authorization", format!("Bearer {token}"));
                }
                let response = request.content_type("application/json").send(message.to_string());
                let status = response.context("the webhook cannot be reached")?.status();
                ensure!(status.is_success(), "the webhook answers {status}");
            }
            ChannelTarget::Smtp { host, port, security, username, from, to } => {
                let [title, text] = ["title", "text"].map(|name| message[name].as_str().unwrap_or_default());
                let mail = lettre::Message::builder().from(from.parse()?).subject(title).message_id(None);
                let mail = to.iter().try_fold(mail, |mail, to| anyhow::Ok(mail.to(to.parse()?)))?;
                let mut relay = match security {
                    SmtpSecurity::StartTls => SmtpTransport::starttls_relay(host)?,
                    SmtpSecurity::Tls => SmtpTransport::relay(host)?,
                    SmtpSecurity::Plain => SmtpTransport::builder_dangerous(host),
                };
                if let Some(name) = username.as_ref().filter(|name| !name.is_empty()) {
                    relay = relay.credentials(Credentials::new(name.clone(), self.secret.clone().unwrap_or_default()));
                }
                let mail = mail.header(ContentType::TEXT_PLAIN).body(text.to_owned())?;
                let sent = relay.port(*port).timeout(Some(TIMEOUT)).build().send(&mail);
                sent.map_err(|error| anyhow::anyhow!("{host}:{port} did not take the mail: {error}"))?;
            }
        }
        Ok(())
    }

    /// The error says why the channel did not take it.
    pub async fn send(self, message: Value, site: &Site) -> Result<(), String> {
        let message = self.with_text(message, site);
        let sent = tokio::task::spawn_blocking(move || self.send_now(&message)).await;
        sent.unwrap_or_else(|crash| Err(crash.into())).map_err(|error| format!("{error:#}").chars().take(500).collect())
    }
}
