//! The manifests of finished exports.

use model::access::Principal;
use serde::Serialize;
use serde_json::Value;
use uuid::Uuid;

use crate::db::{Connection, Result, storable_json};

/// Older manifests are deleted. Their hashes stay in the audit log.
const MAX_KEPT: i64 = 10_000;

pub async fn add(
    connection: &mut Connection,
    id: Uuid,
    by: &Principal,
    manifest: &(impl Serialize + Sync),
) -> Result<()> {
    sqlx::query(
        "WITH deleted AS (
             DELETE FROM exports WHERE created_at <= (SELECT created_at FROM exports ORDER BY 1 DESC OFFSET $5 LIMIT 1)
         )
         INSERT INTO exports (id, created_at, created_by, role, manifest) VALUES ($1, clock_timestamp(), $2, $3, $4)",
    )
    .bind(id)
    .bind(&by.name)
    .bind(by.role.as_str())
    .bind(storable_json(manifest)?)
    .bind(MAX_KEPT - 1)
    .execute(connection)
    .await?;
    Ok(())
}

/// The latest first. `id` and `by` narrow the list if they are given.
pub async fn list(
    connection: &mut Connection,
    id: Option<Uuid>,
    by: Option<&Principal>,
    limit: i64,
) -> Result<Vec<Value>> {
    let select = sqlx::query_scalar(
        "SELECT manifest FROM exports WHERE ($1::uuid IS NULL OR id = $1) AND ($2::text IS NULL OR (created_by, role) = ($2, $3))
         ORDER BY created_at DESC LIMIT $4",
    );
    let select = select.bind(id).bind(by.map(|by| &by.name)).bind(by.map(|by| by.role.as_str()));
    Ok(select.bind(limit).fetch_all(connection).await?)
}
