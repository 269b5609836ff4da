//! Settings that an admin changes on a page. Each is one JSON value under a name.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::types::Json;

use super::{Connection, Result};

/// A setting that was never written has its default.
pub(crate) async fn read<T>(connection: &mut Connection, name: &str) -> Result<T>
where
    T: DeserializeOwned + Default + Send + Unpin + 'static,
{
    let select = sqlx::query_scalar("SELECT value FROM settings WHERE name = $1").bind(name);
    let value: Option<Json<T>> = select.fetch_optional(connection).await?;
    Ok(value.map(|Json(value)| value).unwrap_or_default())
}

pub(crate) async fn write(connection: &mut Connection, name: &str, value: &(impl Serialize + Sync)) -> Result<()> {
    let upsert =
        sqlx::query("INSERT INTO settings (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = $2");
    upsert.bind(name).bind(Json(value)).execute(connection).await?;
    Ok(())
}
