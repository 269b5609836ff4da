//! Settings that an admin changes on a page.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::PgConnection;
use sqlx::types::Json;

use crate::db::{Result, json};

pub(crate) async fn read<T: DeserializeOwned + Default>(connection: &mut PgConnection, name: &str) -> Result<T> {
    let row = sqlx::query("SELECT value FROM settings WHERE name = $1").bind(name).fetch_optional(connection).await?;
    row.map_or_else(|| Ok(T::default()), |row| json(&row, "value"))
}

pub(crate) async fn write(connection: &mut PgConnection, name: &str, value: &(impl Serialize + Sync)) -> Result<()> {
    let upsert = sqlx::query("INSERT INTO settings VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2");
    upsert.bind(name).bind(Json(value)).execute(connection).await?;
    Ok(())
}
