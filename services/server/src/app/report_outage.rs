//! The one alert that cannot go through the database: that the database is away. It goes straight to the channels that
//! this server last knew.

use std::sync::Arc;
use std::time::Duration;

use cdr::{Site, Span, Timestamp};
use serde_json::{Value, json};

use super::{App, Result};
use crate::alerts::channel::ChannelSettings;

/// A shorter outage is not reported, because a restart of the database is over sooner.
const GRACE: Span = Span::secs(20);
const ATTEMPTS: u32 = 10;
const PAUSE: Duration = Duration::from_secs(30);

struct Outage {
    since: Timestamp,
    /// It is set once the channels have been told.
    summary: Option<String>,
}

#[derive(Default)]
pub struct OutageReporter {
    channels: Vec<ChannelSettings>,
    site: Arc<Site>,
    outage: Option<Outage>,
}

impl OutageReporter {
    /// Call this when the rules have been evaluated.
    pub async fn on_success(&mut self, app: &App, now: Timestamp) {
        if let Some(Outage { since, summary: Some(summary) }) = self.outage.take() {
            self.announce(&summary, since, Some(now));
        }
        // If this fails, the channels that were loaded before stay in use.
        let _ = self.reload(app).await;
    }

    /// Call this when the rules could not be evaluated.
    pub fn on_failure(&mut self, error: &anyhow::Error, now: Timestamp) {
        let outage = self.outage.get_or_insert(Outage { since: now, summary: None });
        let since = outage.since;
        if outage.summary.is_none() && now - since >= GRACE {
            let summary = format!("No rule can be judged, and the probes keep their records: {error:#}.");
            outage.summary = Some(summary.clone());
            tracing::error!("{summary}");
            self.announce(&summary, since, None);
        }
    }

    async fn reload(&mut self, app: &App) -> Result<()> {
        let site = app.site().await?;
        let channels = store::alerts::channels(&mut *app.store.connection().await?).await?;
        self.channels = channels.into_iter().map(|channel| channel.settings).collect();
        self.site = site;
        Ok(())
    }

    fn announce(&self, summary: &str, since: Timestamp, resolved_at: Option<Timestamp>) {
        let alert = json!({
            "rule_name": "Database away", "subject": "The server", "summary": summary, "page": "/alerts",
            "since": since, "resolved_at": resolved_at,
        });
        let message = json!({ "status": if resolved_at.is_some() { "resolved" } else { "firing" }, "alert": alert });
        for channel in self.channels.iter().filter(|channel| channel.enabled) {
            tokio::spawn(send_with_retries(channel.clone(), message.clone(), self.site.clone()));
        }
    }
}

async fn send_with_retries(channel: ChannelSettings, message: Value, site: Arc<Site>) {
    for _ in 0..ATTEMPTS {
        let Err(error) = channel.clone().send(message.clone(), &site).await else { return };
        tracing::warn!("The channel {} was not told about the database: {error}", channel.name);
        tokio::time::sleep(PAUSE).await;
    }
}
