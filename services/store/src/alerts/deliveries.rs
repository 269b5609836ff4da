//! The queue of messages for each channel.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::db::{Connection, Result, storable};

/// Beyond this many messages for one channel, the oldest is abandoned.
const MAX_WAITING: i64 = 2000;
const MAX_AGE: &str = "interval '24 hours'";
/// The pause after a failure doubles from 2 s up to this.
const LONGEST_PAUSE_S: f64 = 300.0;

/// A message with the settings of its channel.
#[derive(sqlx::FromRow)]
pub struct Delivery<T> {
    pub id: i64,
    pub channel: i32,
    #[sqlx(json)]
    pub settings: T,
    pub message: Value,
}

/// Queues the message for every channel that is enabled.
pub async fn enqueue(transaction: &mut Connection, alert: i64, message: Value) -> Result<()> {
    let insert = sqlx::query(
        "INSERT INTO deliveries (channel, alert, message) SELECT id, $1, $2 FROM alert_channels WHERE settings -> 'enabled' = 'true'",
    );
    insert.bind(alert).bind(message).execute(transaction).await?;
    Ok(())
}

pub async fn has_due_deliveries(connection: &mut Connection) -> Result<bool> {
    Ok(sqlx::query_scalar("SELECT EXISTS (SELECT FROM deliveries WHERE due_at <= now())").fetch_one(connection).await?)
}

/// Deletes the messages that are too old or too many, and counts them at their channel.
pub async fn abandon_deliveries(transaction: &mut Connection) -> Result<()> {
    let abandon = format!(
        "WITH gone AS (
             DELETE FROM deliveries WHERE created_at < now() - {MAX_AGE} OR id IN (
                 SELECT id FROM (SELECT id, rank() OVER (PARTITION BY channel ORDER BY id DESC) FROM deliveries) AS newest
                 WHERE rank > {MAX_WAITING}
             ) RETURNING channel
         ) UPDATE alert_channels c SET abandoned = abandoned + (SELECT count(*) FROM gone WHERE channel = c.id) WHERE id IN (TABLE gone)"
    );
    sqlx::query(&abandon).execute(transaction).await?;
    Ok(())
}

/// Takes the next message of each channel that nobody is sending to. The messages about one alert keep their order.
pub async fn lease_deliveries<T>(transaction: &mut Connection, lease: Duration) -> Result<Vec<Delivery<T>>>
where
    T: DeserializeOwned + Send + Unpin + 'static,
{
    let update = sqlx::query_as(
        "WITH first AS (SELECT DISTINCT ON (channel, alert) * FROM deliveries ORDER BY channel, alert, id),
             next AS (SELECT DISTINCT ON (channel) * FROM first WHERE due_at <= now() ORDER BY channel, due_at, id)
         UPDATE alert_channels c SET leased_until = now() + $1 * interval '1 second' FROM next
         WHERE c.id = channel AND coalesce(leased_until < now(), true) AND settings -> 'enabled' = 'true'
         RETURNING next.id, channel, settings, message",
    );
    Ok(update.bind(lease.as_secs_f64()).fetch_all(transaction).await?)
}

/// Releases the channel. With an `error`, the message stays and is tried again after a pause.
pub async fn finish_delivery(transaction: &mut Connection, id: i64, channel: i32, error: Option<&str>) -> Result<()> {
    let statement = match error {
        None => "DELETE FROM deliveries WHERE id = $1".to_owned(),
        Some(_) => format!(
            "UPDATE deliveries SET failures = failures + 1,
             due_at = now() + least(2 ^ least(failures + 1, 20), {LONGEST_PAUSE_S}) * interval '1 second' WHERE id = $1"
        ),
    };
    sqlx::query(&statement).bind(id).execute(&mut *transaction).await?;
    let release = sqlx::query(
        "UPDATE alert_channels SET leased_until = NULL, last_error = $2,
         last_delivered_at = CASE WHEN $2 IS NULL THEN now() ELSE last_delivered_at END WHERE id = $1",
    );
    release.bind(channel).bind(error.map(storable)).execute(transaction).await?;
    Ok(())
}
