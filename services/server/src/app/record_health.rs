//! Storing what a live probe reports about itself.

use std::ops::Range;

use cdr::Timestamp;
use cdr::health::Health;
use store::Store;

use super::Result;

/// `now` is when the heartbeat arrived.
pub async fn heartbeat(store: &Store, probe: &str, health: &Health, now: Timestamp) -> Result<()> {
    let mut transaction = store.begin().await?;
    if let Some(previous) = store::health::lock_heartbeat(&mut transaction, probe).await? {
        // A probe that has restarted and cannot say for how long it was away was blind since its last heartbeat.
        let has_restarted = previous.health.since != health.since;
        if has_restarted && !health.knows_its_break {
            store::health::add_blind_time(&mut transaction, probe, &(previous.health.at..health.since)).await?;
        }
    }
    store::health::save_heartbeat(&mut transaction, probe, health, now).await?;
    Ok(transaction.commit().await?)
}

pub async fn blind_time(store: &Store, probe: &str, time: &Range<Timestamp>) -> Result<()> {
    let mut transaction = store.begin().await?;
    store::health::add_blind_time(&mut transaction, probe, time).await?;
    Ok(transaction.commit().await?)
}
