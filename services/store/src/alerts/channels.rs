//! Where messages about alerts go. The server gives a channel's settings a meaning.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{ChannelState, check_capacity, found};
use crate::db::{Connection, Result, storable_json};

const MAX_CHANNELS: i64 = 20;

#[derive(sqlx::FromRow)]
pub struct Channel<T> {
    #[sqlx(flatten)]
    pub state: ChannelState,
    #[sqlx(json)]
    pub settings: T,
}

/// All channels, the oldest first.
pub async fn channels<T>(connection: &mut Connection) -> Result<Vec<Channel<T>>>
where
    T: DeserializeOwned + Send + Unpin + 'static,
{
    let select = sqlx::query_as(
        "SELECT *, (SELECT count(*) FROM deliveries WHERE channel = c.id) AS waiting FROM alert_channels c ORDER BY id",
    );
    Ok(select.fetch_all(connection).await?)
}

pub async fn add_channel(transaction: &mut Connection, settings: &(impl Serialize + Sync)) -> Result<i32> {
    check_capacity(transaction, "alert_channels", "channels", MAX_CHANNELS).await?;
    let insert = sqlx::query_scalar("INSERT INTO alert_channels (settings) VALUES ($1) RETURNING id");
    Ok(insert.bind(storable_json(settings)?).fetch_one(transaction).await?)
}

/// The messages that wait for the channel become due at once, because the change may have repaired it.
pub async fn update_channel(connection: &mut Connection, id: i32, settings: &(impl Serialize + Sync)) -> Result<()> {
    let update = sqlx::query(
        "WITH due AS (UPDATE deliveries SET due_at = now() WHERE channel = $1) UPDATE alert_channels SET settings = $2 WHERE id = $1",
    );
    found(update.bind(id).bind(storable_json(settings)?).execute(connection).await?.rows_affected(), "channel", id)
}

pub async fn delete_channel(transaction: &mut Connection, id: i32) -> Result<()> {
    let delete = sqlx::query("DELETE FROM alert_channels WHERE id = $1").bind(id);
    found(delete.execute(transaction).await?.rows_affected(), "channel", id)
}
