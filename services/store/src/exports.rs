//! The manifests of finished exports.

use serde::Serialize;
use serde_json::Value;
use uuid::Uuid;

use crate::access::Principal;
use crate::db::{Result, Store, storable_json};

/// Older ones are forgotten. Their hashes stay in the audit log.
const MAX_KEPT: i64 = 10_000;

impl Store {
    pub async fn add_export(&self, id: Uuid, by: &Principal, manifest: &(impl Serialize + Sync)) -> Result<()> {
        let insert = sqlx::query(
            "WITH forgotten AS (DELETE FROM exports WHERE created_at <= (SELECT created_at FROM exports ORDER BY 1 DESC OFFSET $5 LIMIT 1))
             INSERT INTO exports VALUES ($1, clock_timestamp(), $2, $3, $4)",
        );
        let insert = insert.bind(id).bind(&by.name).bind(by.role.as_str()).bind(storable_json(manifest)?);
        insert.bind(MAX_KEPT - 1).execute(self.pool()).await?;
        Ok(())
    }

    /// The latest first: of one id or all, and of one maker or all.
    pub async fn exports(&self, id: Option<Uuid>, by: Option<&Principal>, limit: i64) -> Result<Vec<Value>> {
        let select = sqlx::query_scalar(
            "SELECT manifest FROM exports WHERE ($1::uuid IS NULL OR id = $1) AND ($2::text IS NULL OR (created_by, role) = ($2, $3))
             ORDER BY created_at DESC LIMIT $4",
        );
        let select = select.bind(id).bind(by.map(|by| &by.name)).bind(by.map(|by| by.role.as_str()));
        Ok(select.bind(limit).fetch_all(self.pool()).await?)
    }
}
