//! The audit log: rows that are only ever added, each with a hash that covers the one before.

mod pending;
mod reading;
mod row;
mod states;

use cdr::Timestamp;
pub use model::audit::{Actor, AuditEntry, LogCheck, LogEntry, LogKind, LogOutcome};

pub use pending::{add_pending, delete_pending, take_abandoned};
pub use reading::{LogFilter, check, entries, has_hash};
use row::Row;
pub use states::{Subject, state_of};

use crate::db::columns::Millis;
use crate::db::{Connection, Lock, Result};

/// Where the next entry goes.
#[derive(sqlx::FromRow)]
struct Next {
    number: i64,
    previous_hash: String,
    #[sqlx(try_from = "Millis")]
    at: Timestamp,
}

/// Call this as a transaction's last step, because every other entry waits until that transaction ends.
pub async fn append(transaction: &mut Connection, entry: &AuditEntry) -> Result<()> {
    Lock::Log.take(transaction).await?;
    let select = sqlx::query_as(
        "SELECT coalesce(number, 0) + 1 AS number, coalesce(hash, '') AS previous_hash, clock_timestamp() AS at
         FROM (SELECT) AS always LEFT JOIN (SELECT * FROM audit_log ORDER BY number DESC LIMIT 1) AS last ON true",
    );
    let next: Next = select.fetch_one(&mut *transaction).await?;
    let row = Row::new(entry, next.number, next.at, &next.previous_hash);
    sqlx::query(
        "INSERT INTO audit_log (number, at, actor, role, address, kind, action, subject, outcome, before, after, hash, description)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)",
    )
    .bind(row.number)
    .bind(row.at.utc())
    .bind(row.actor)
    .bind(row.role)
    .bind(row.address)
    .bind(row.kind)
    .bind(row.action)
    .bind(row.subject)
    .bind(row.outcome)
    .bind(row.before)
    .bind(row.after)
    .bind(row.hash)
    .bind(row.description)
    .execute(transaction)
    .await?;
    Ok(())
}
