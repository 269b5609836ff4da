//! Changes that have begun and are not in the log yet.

use cdr::Timestamp;
use model::audit::AuditEntry;
use uuid::Uuid;

use crate::db::columns::Millis;
use crate::db::{Connection, Result};

/// No request takes this long, so its server must have died.
const ABANDONED_AFTER: &str = "interval '2 hours'";

#[derive(sqlx::FromRow)]
struct Pending {
    #[sqlx(try_from = "Millis")]
    began_at: Timestamp,
    #[sqlx(rename = "deed")]
    entry: String,
}

pub async fn add_pending(connection: &mut Connection, entry: &AuditEntry) -> Result<Uuid> {
    let id = Uuid::new_v4();
    let insert = sqlx::query("INSERT INTO audit_pending (id, deed) VALUES ($1, $2)");
    insert.bind(id).bind(serde_json::json!(entry).to_string()).execute(connection).await?;
    Ok(id)
}

pub async fn delete_pending(connection: &mut Connection, id: Uuid) -> Result<()> {
    sqlx::query("DELETE FROM audit_pending WHERE id = $1").bind(id).execute(connection).await?;
    Ok(())
}

/// Deletes the changes whose server has died, and returns each with the time when it began.
pub async fn take_abandoned(transaction: &mut Connection) -> Result<Vec<(Timestamp, AuditEntry)>> {
    let delete = format!("DELETE FROM audit_pending WHERE began_at < now() - {ABANDONED_AFTER} RETURNING *");
    let rows: Vec<Pending> = sqlx::query_as(&delete).fetch_all(transaction).await?;
    rows.into_iter().map(|row| Ok((row.began_at, serde_json::from_str(&row.entry)?))).collect()
}
