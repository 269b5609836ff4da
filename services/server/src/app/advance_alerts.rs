//! Moving every alert on to the present, and queueing the messages that are due.

use cdr::{Span, Timestamp};
use model::alerts::{Alert, Breach};
use serde_json::json;
use store::{Connection, Lock, Store, alerts};

use super::Result;

/// An alert fires when its breach has lasted for its rule's duration, and is resolved when the breach has been gone as
/// long. `durations` has the rules that are enabled.
pub async fn run(store: &Store, durations: &[(i32, Span)], breaches: &[Breach], now: Timestamp) -> Result<()> {
    let mut transaction = store.locked(Lock::Alerts).await?;
    let mut breached = Vec::new();
    for breach in breaches {
        breached.extend(alerts::save_breach(&mut transaction, breach, now).await?);
    }
    let resolved = alerts::advance(&mut transaction, &breached, durations, now).await?;
    for alert in alerts::mark_announced(&mut transaction, now).await? {
        announce(&mut transaction, "firing", &alert).await?;
    }
    // An alert that was silenced throughout ends without a message too.
    for ended in resolved.iter().filter(|ended| ended.is_announced) {
        announce(&mut transaction, "resolved", &ended.alert).await?;
    }
    if !resolved.is_empty() {
        alerts::delete_oldest(&mut transaction).await?;
    }
    Ok(transaction.commit().await?)
}

async fn announce(transaction: &mut Connection, status: &str, alert: &Alert) -> Result<()> {
    alerts::enqueue(transaction, alert.id, json!({ "status": status, "alert": alert })).await
}
