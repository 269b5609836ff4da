//! Reading the audit log, and checking its chain.

use std::ops::Range;

use cdr::Timestamp;
use futures_util::TryStreamExt;
use serde::Serialize;
use sqlx::Row;
use sqlx::postgres::PgRow;
use utoipa::ToSchema;

use super::{Actor, AuditEntry, LogKind, LogOutcome, Texts, hash};
use crate::access::Role;
use crate::db::{Result, Store, storable, time, word};

#[derive(Debug, Serialize, ToSchema)]
pub struct LogEntry {
    pub number: i64,
    pub at: Timestamp,
    #[serde(flatten)]
    pub deed: AuditEntry,
    pub hash: String,
}

pub struct LogFilter {
    pub period: Range<Timestamp>,
    pub kind: Option<LogKind>,
    pub actor: Option<String>,
    /// Part of the action, or of the subject before its query.
    pub text: Option<String>,
}

#[derive(Debug, Default, Serialize, ToSchema)]
pub struct LogCheck {
    /// Those that are sound, from the first on.
    pub entries: i64,
    /// The last one's. It vouches for all before it.
    pub hash: Option<String>,
    /// The first entry that is changed or missing.
    pub broken_at: Option<i64>,
}

fn entry(row: &PgRow) -> Result<LogEntry> {
    let state = |column: &str| {
        Result::<_>::Ok(row.try_get::<Option<&str>, _>(column)?.and_then(|json| serde_json::from_str(json).ok()))
    };
    let role = row.try_get::<Option<&str>, _>("role")?.and_then(Role::from_word);
    let deed = AuditEntry {
        by: Actor { actor: row.try_get("actor")?, role, address: row.try_get("address")? },
        kind: word(row, "kind", LogKind::from_word)?,
        action: row.try_get("action")?,
        subject: row.try_get("subject")?,
        outcome: word(row, "outcome", LogOutcome::from_word)?,
        before: state("before")?,
        after: state("after")?,
    };
    Ok(LogEntry { number: row.try_get("number")?, at: time(row, "at")?, deed, hash: row.try_get("hash")? })
}

impl Store {
    /// The latest first, from below the number `before`.
    pub async fn log_entries(&self, filter: &LogFilter, before: Option<i64>, limit: usize) -> Result<Vec<LogEntry>> {
        // The query may hold a number, which a role that sees it masked could find out by trying.
        let select = sqlx::query(
            "SELECT * FROM audit_log WHERE number < $1 AND at >= $2 AND at < $3 AND ($4::text IS NULL OR kind = $4)
             AND ($5::text IS NULL OR lower(actor) = lower($5))
             AND ($6::text IS NULL OR strpos(lower(action || ' ' || split_part(subject, '?', 1)), lower($6)) > 0)
             ORDER BY number DESC LIMIT $7",
        );
        let select =
            select.bind(before.unwrap_or(i64::MAX)).bind(filter.period.start.utc()).bind(filter.period.end.utc());
        let select = select.bind(filter.kind.map(LogKind::as_str)).bind(filter.actor.as_deref().map(storable));
        let select = select.bind(filter.text.as_deref().map(storable)).bind(limit as i64);
        select.fetch_all(self.pool()).await?.iter().map(entry).collect()
    }

    pub async fn check_log(&self) -> Result<LogCheck> {
        let (mut connection, mut check) = (self.batch_connection().await?, LogCheck::default());
        connection.close_on_drop();
        let mut rows = sqlx::query("SELECT * FROM audit_log ORDER BY number").fetch(&mut *connection);
        while let Some(row) = rows.try_next().await? {
            let (number, mut texts) = (check.entries + 1, Texts::default());
            for (place, text) in (2..).zip(&mut texts) {
                *text = row.try_get(place)?;
            }
            let due = hash(check.hash.as_deref().unwrap_or_default(), number, time(&row, "at")?, &texts);
            if row.try_get::<i64, _>("number")? != number || row.try_get::<&str, _>("hash")? != due {
                return Ok(LogCheck { broken_at: Some(number), ..check });
            }
            (check.entries, check.hash) = (number, Some(due));
        }
        Ok(check)
    }

    /// Whether a seal or an entry of the log has this hash.
    pub async fn has_hash(&self, hash: &str) -> Result<bool> {
        let select = sqlx::query_scalar(
            "SELECT EXISTS (SELECT FROM seals WHERE seal ->> 'hash' = $1) OR EXISTS (SELECT FROM audit_log WHERE hash = $1)",
        );
        Ok(select.bind(storable(hash)).fetch_one(self.pool()).await?)
    }
}
