//! Where messages about alerts go, and those that are on their way.

use std::time::Duration;

use cdr::Timestamp;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;

use super::{found, make_room, maybe_time};
use crate::db::{Lock, Result, Store, json, storable, storable_json};

const MAX_CHANNELS: i64 = 20;
/// For one channel. Beyond it the oldest is abandoned.
const MAX_WAITING: i64 = 2000;
/// The pause after a failure doubles from 2 s up to this.
const LONGEST_PAUSE_S: f64 = 300.0;
const PATIENCE: &str = "interval '24 hours'";

#[derive(Debug, Serialize, ToSchema)]
pub struct ChannelState {
    pub id: i32,
    /// Messages that it has not taken yet.
    pub waiting: i64,
    /// Messages that were given up after a day, or because too many were waiting.
    pub abandoned: i64,
    /// Null if the last try succeeded.
    pub last_error: Option<String>,
    pub last_delivered_at: Option<Timestamp>,
}

pub struct Delivery<T> {
    pub id: i64,
    pub channel: i32,
    pub settings: T,
    pub message: Value,
}

/// For every channel that is on.
pub(super) async fn enqueue(connection: &mut PgConnection, alert: i64, message: Value) -> Result<()> {
    let insert = sqlx::query(
        "INSERT INTO deliveries (channel, alert, message) SELECT id, $1, $2 FROM alert_channels WHERE settings -> 'enabled' = 'true'",
    );
    insert.bind(alert).bind(message).execute(connection).await?;
    Ok(())
}

impl Store {
    pub async fn alert_channels<T: DeserializeOwned>(&self) -> Result<Vec<(ChannelState, T)>> {
        let channel = |row: &PgRow| {
            let state = ChannelState {
                id: row.try_get("id")?,
                waiting: row.try_get("waiting")?,
                abandoned: row.try_get("abandoned")?,
                last_error: row.try_get("last_error")?,
                last_delivered_at: maybe_time(row, "last_delivered_at")?,
            };
            Ok((state, json(row, "settings")?))
        };
        let select = sqlx::query(
            "SELECT *, (SELECT count(*) FROM deliveries WHERE channel = c.id) AS waiting FROM alert_channels c ORDER BY id",
        );
        select.fetch_all(self.pool()).await?.iter().map(channel).collect()
    }

    pub async fn add_alert_channel(&self, settings: &(impl Serialize + Sync)) -> Result<i32> {
        let mut transaction = self.locked(Lock::Alerts).await?;
        make_room(&mut transaction, "alert_channels", "channels", MAX_CHANNELS).await?;
        let insert = sqlx::query_scalar("INSERT INTO alert_channels (settings) VALUES ($1) RETURNING id");
        let id = insert.bind(storable_json(settings)?).fetch_one(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(id)
    }

    /// What waits for it is tried again at once.
    pub async fn change_alert_channel(&self, id: i32, settings: &(impl Serialize + Sync)) -> Result<()> {
        let update = sqlx::query(
            "WITH due AS (UPDATE deliveries SET due_at = now() WHERE channel = $1) UPDATE alert_channels SET settings = $2 WHERE id = $1",
        );
        found(update.bind(id).bind(storable_json(settings)?).execute(self.pool()).await?.rows_affected(), "channel", id)
    }

    pub async fn delete_alert_channel(&self, id: i32) -> Result<()> {
        let mut transaction = self.locked(Lock::Alerts).await?;
        let deleted =
            sqlx::query("DELETE FROM alert_channels WHERE id = $1").bind(id).execute(&mut *transaction).await?;
        transaction.commit().await?;
        found(deleted.rows_affected(), "channel", id)
    }

    /// The next message of each channel that nobody is sending to. Those about one alert keep their order.
    pub async fn lease_deliveries<T: DeserializeOwned>(&self, lease: Duration) -> Result<Vec<Delivery<T>>> {
        let any = sqlx::query_scalar("SELECT EXISTS (SELECT FROM deliveries WHERE due_at <= now())");
        if !any.fetch_one(self.pool()).await? {
            return Ok(Vec::new());
        }
        let mut transaction = self.locked(Lock::Alerts).await?;
        let abandon = format!(
            "WITH gone AS (
                 DELETE FROM deliveries WHERE created_at < now() - {PATIENCE} OR id IN (
                     SELECT id FROM (SELECT id, rank() OVER (PARTITION BY channel ORDER BY id DESC) FROM deliveries) AS newest
                     WHERE rank > {MAX_WAITING}
                 ) RETURNING channel
             ) UPDATE alert_channels c SET abandoned = abandoned + (SELECT count(*) FROM gone WHERE channel = c.id) WHERE id IN (TABLE gone)"
        );
        sqlx::query(&abandon).execute(&mut *transaction).await?;
        let take = sqlx::query(
            "WITH first AS (SELECT DISTINCT ON (channel, alert) * FROM deliveries ORDER BY channel, alert, id),
                 next AS (SELECT DISTINCT ON (channel) * FROM first WHERE due_at <= now() ORDER BY channel, due_at, id)
             UPDATE alert_channels c SET leased_until = now() + $1 * interval '1 second' FROM next
             WHERE c.id = channel AND coalesce(leased_until < now(), true) AND settings -> 'enabled' = 'true'
             RETURNING next.id, channel, settings, message",
        );
        let rows = take.bind(lease.as_secs_f64()).fetch_all(&mut *transaction).await?;
        transaction.commit().await?;
        let delivery = |row: &PgRow| {
            let (id, channel, message) = (row.try_get("id")?, row.try_get("channel")?, row.try_get("message")?);
            Ok(Delivery { id, channel, settings: json(row, "settings")?, message })
        };
        rows.iter().map(delivery).collect()
    }

    /// `error`: why the channel did not take it.
    pub async fn finish_delivery(&self, id: i64, channel: i32, error: Option<&str>) -> Result<()> {
        let mut transaction = self.locked(Lock::Alerts).await?;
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
        release.bind(channel).bind(error.map(storable)).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }
}
