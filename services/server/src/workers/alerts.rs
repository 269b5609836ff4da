//! Evaluates the alert rules, and delivers their messages.

use std::time::{Duration, Instant};

use cdr::health::Troubles;
use tokio::task::JoinSet;

use crate::app::evaluate_alerts::Evaluator;
use crate::app::report_outage::OutageReporter;
use crate::app::{App, Error, deliver_alerts};
use crate::troubles;

const EVALUATE_EVERY: Duration = Duration::from_secs(10);
/// The worker rests this many times as long as a round took, so that heavy rules cannot starve the pages.
const REST_FACTOR: u32 = 4;
const POLL_EVERY: Duration = Duration::from_secs(1);

pub async fn evaluate(app: App) {
    let mut evaluator = Evaluator::default();
    let mut outages = OutageReporter::default();
    loop {
        let began = Instant::now();
        let now = crate::now().to_millis();
        if let Err(error @ Error::Incompatible(_)) = app.store.check_schema().await {
            troubles::raise("schema", &format!("This server is out of date: {error}."), now + Troubles::INCIDENT);
        }
        let rest = match evaluator.run(&app, now).await {
            Ok(()) => {
                let rest = EVALUATE_EVERY.max(REST_FACTOR * began.elapsed());
                outages.on_success(&app, now).await;
                rest
            }
            Err(error) => {
                outages.on_failure(&error, now);
                EVALUATE_EVERY / 2
            }
        };
        _ = tokio::time::timeout(rest, app.new_rules.notified()).await;
    }
}

/// Each channel goes at its own pace, so a dead one holds up no other.
pub async fn deliver(app: App) {
    let mut sending = JoinSet::new();
    loop {
        match deliver_alerts::lease(&app.store).await {
            Ok(due) => {
                for delivery in due {
                    sending.spawn(deliver_alerts::send(app.clone(), delivery));
                }
            }
            Err(Error::Away(_)) => {}
            Err(error) => tracing::error!("Alerts cannot be delivered: {error}"),
        }
        tokio::select! {
            Some(_) = sending.join_next() => {}
            () = tokio::time::sleep(POLL_EVERY) => {}
        }
    }
}
