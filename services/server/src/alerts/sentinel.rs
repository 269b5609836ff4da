//! The one alert that cannot go through the database: that the database is away. It goes straight to the channels that
//! this server last knew.

use std::sync::Arc;
use std::time::Duration;

use cdr::{Site, Span, Timestamp};
use serde_json::json;
use store::Store;

use super::channel::ChannelSettings;

/// A restart of the database is over sooner.
const PATIENCE: Span = Span::secs(20);
const TRIES: u32 = 10;
const PAUSE: Duration = Duration::from_secs(30);

#[derive(Default)]
pub struct Sentinel {
    channels: Vec<ChannelSettings>,
    site: Arc<Site>,
    /// Since when the rules cannot be judged, and why, once that has been told.
    outage: Option<(Timestamp, Option<String>)>,
}

impl Sentinel {
    fn tell(&self, summary: &str, since: Timestamp, resolved_at: Option<Timestamp>) {
        let alert = json!({
            "rule_name": "Database away", "subject": "The server", "summary": summary, "page": "/alerts",
            "since": since, "resolved_at": resolved_at,
        });
        let message = json!({ "status": if resolved_at.is_some() { "resolved" } else { "firing" }, "alert": alert });
        for channel in self.channels.iter().filter(|channel| channel.enabled) {
            let (channel, message, site) = (channel.clone(), message.clone(), self.site.clone());
            tokio::spawn(async move {
                for _ in 0..TRIES {
                    let Err(error) = channel.clone().send(message.clone(), &site).await else { return };
                    tracing::warn!("The channel {} was not told about the database: {error}", channel.name);
                    tokio::time::sleep(PAUSE).await;
                }
            });
        }
    }

    /// After each round, with its failure.
    pub async fn note(&mut self, store: &Store, failure: Option<String>, now: Timestamp) {
        let Some(failure) = failure else {
            if let Some((since, Some(summary))) = self.outage.take() {
                self.tell(&summary, since, Some(now));
            }
            if let Ok((channels, site)) = tokio::try_join!(store.alert_channels(), store.site()) {
                (self.channels, self.site) = (channels.into_iter().map(|(_, settings)| settings).collect(), site);
            }
            return;
        };
        let (since, told) = self.outage.get_or_insert((now, None));
        if told.is_none() && now - *since >= PATIENCE {
            let (since, summary) =
                (*since, format!("No rule can be judged, and the probes keep their records: {failure}."));
            *told = Some(summary.clone());
            tracing::error!("{summary}");
            self.tell(&summary, since, None);
        }
    }
}
