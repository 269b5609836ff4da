//! Delivers the messages that wait. Each channel goes at its own pace, so a dead one holds up no other.

use std::time::Duration;

use store::Store;
use store::alerts::Delivery;
use tokio::task::JoinSet;

use super::channel::ChannelSettings;

const LOOK_EVERY: Duration = Duration::from_secs(1);
/// Longer than any try. If its server dies, a message is sent again after this time.
const LEASE: Duration = Duration::from_secs(120);

async fn send(store: Store, delivery: Delivery<ChannelSettings>) -> store::Result<()> {
    let Delivery { id, channel, settings, message } = delivery;
    let error = settings.send(message, &*store.site().await?).await.err();
    store.finish_delivery(id, channel, error.as_deref()).await
}

pub async fn deliver(store: Store) {
    let mut sending = JoinSet::new();
    loop {
        match store.lease_deliveries(LEASE).await {
            Ok(due) => due.into_iter().for_each(|delivery| _ = sending.spawn(send(store.clone(), delivery))),
            Err(store::Error::Away(_)) => {}
            Err(error) => tracing::error!("Alerts cannot be delivered: {error}"),
        }
        tokio::select! {
            Some(_) = sending.join_next() => {}
            () = tokio::time::sleep(LOOK_EVERY) => {}
        }
    }
}
