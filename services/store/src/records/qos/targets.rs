//! The quality that is agreed with each operator.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::types::Json;

use crate::db::{Connection, Result, storable};

/// Returns `None` until some have been set.
pub async fn targets<T>(connection: &mut Connection, operator: &str) -> Result<Option<T>>
where
    T: DeserializeOwned + Send + Unpin + 'static,
{
    let select = sqlx::query_scalar("SELECT targets FROM quality_targets WHERE operator = $1").bind(storable(operator));
    Ok(select.fetch_optional(connection).await?.map(|Json(targets)| targets))
}

pub async fn save_targets(
    connection: &mut Connection,
    operator: &str,
    targets: &(impl Serialize + Sync),
) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO quality_targets (operator, targets) VALUES ($1, $2)
         ON CONFLICT (operator) DO UPDATE SET targets = excluded.targets",
    );
    upsert.bind(operator).bind(Json(targets)).execute(connection).await?;
    Ok(())
}
