//! Records as they once were, and the ids that no record has any more.

use cdr::{Record, Timestamp};
use sqlx::types::Json;
use uuid::Uuid;

use crate::db::{Connection, Result};

/// The versions that closed months' calls had at that time, for those that have changed since.
pub async fn replaced_since(connection: &mut Connection, ids: &[Uuid], time: Timestamp) -> Result<Vec<Record>> {
    let select = sqlx::query_scalar(
        "SELECT record FROM cdr_revisions WHERE id = ANY($1) AND replaced_at > $2 AND record IS NOT NULL ORDER BY replaced_at",
    );
    let versions: Vec<Json<Record>> = select.bind(ids).bind(time.utc()).fetch_all(connection).await?;
    let mut seen = foldhash::HashSet::default();
    Ok(versions.into_iter().map(|Json(record)| record).filter(|record| seen.insert(record.id)).collect())
}

/// Those of these ids whose calls have been merged into others.
pub async fn gone(connection: &mut Connection, ids: &[Uuid]) -> Result<Vec<Uuid>> {
    let select =
        sqlx::query_scalar("SELECT * FROM unnest($1::uuid[]) EXCEPT SELECT id FROM call_index WHERE id = ANY($1)");
    Ok(select.bind(ids).fetch_all(connection).await?)
}
