//! Sending the queued messages about alerts.

use std::time::Duration;

use store::alerts::{self, Delivery};
use store::{Lock, Store};

use super::{App, Result};
use crate::alerts::channel::ChannelSettings;

/// It is longer than any attempt. If its server dies, a message is sent again after this time.
const LEASE: Duration = Duration::from_secs(120);

/// Takes the next due message of each channel that no server is sending to.
pub async fn lease(store: &Store) -> Result<Vec<Delivery<ChannelSettings>>> {
    // Nearly always nothing is due, and then the lock is not needed.
    let is_any_due = alerts::has_due_deliveries(&mut *store.connection().await?).await?;
    if !is_any_due {
        return Ok(Vec::new());
    }
    let mut transaction = store.locked(Lock::Alerts).await?;
    alerts::abandon_deliveries(&mut transaction).await?;
    let deliveries = alerts::lease_deliveries(&mut transaction, LEASE).await?;
    transaction.commit().await?;
    Ok(deliveries)
}

/// Tries a leased message once, and stores how that went.
pub async fn send(app: App, delivery: Delivery<ChannelSettings>) -> Result<()> {
    let site = app.site().await?;
    let error = delivery.settings.send(delivery.message, &site).await.err();
    let mut transaction = app.store.locked(Lock::Alerts).await?;
    alerts::finish_delivery(&mut transaction, delivery.id, delivery.channel, error.as_deref()).await?;
    Ok(transaction.commit().await?)
}
