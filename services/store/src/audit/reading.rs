//! Reading the audit log, and checking its chain of hashes.

use std::ops::Range;

use cdr::Timestamp;
use futures_util::TryStreamExt;
use model::audit::{LogCheck, LogEntry, LogKind};

use super::row::Row;
use crate::db::{Connection, Error, Result, Store, storable};

pub struct LogFilter {
    pub period: Range<Timestamp>,
    pub kind: Option<LogKind>,
    pub actor: Option<String>,
    /// Each of its words is part of the description, of the action, or of the subject before its query.
    pub text: Option<String>,
}

/// The capitals of a text's letters outside ASCII, and those letters. Whether PostgreSQL's `lower` knows them depends
/// on the database's locale.
fn cases_beyond_ascii(text: &str) -> (String, String) {
    let letters = text.chars().filter(|letter| !letter.is_ascii() && letter.to_uppercase().len() == 1);
    letters.filter_map(|letter| Some((letter.to_uppercase().next()?, letter))).unzip()
}

/// The latest entries whose numbers are below `before`.
pub async fn entries(
    connection: &mut Connection,
    filter: &LogFilter,
    before: Option<i64>,
    limit: usize,
) -> Result<Vec<LogEntry>> {
    let text = storable(filter.text.as_deref().unwrap_or_default()).to_lowercase();
    let (capitals, small_letters) = cases_beyond_ascii(&text);
    // A subject's query is not searched. It may hold a number, which a role that sees it masked could find by trying.
    let rows: Vec<Row> = sqlx::query_as(
        "SELECT * FROM audit_log WHERE number < $1 AND at >= $2 AND at < $3 AND ($4::text IS NULL OR kind = $4)
         AND ($5::text IS NULL OR lower(actor) = lower($5))
         AND NOT EXISTS (SELECT FROM unnest($6::text[]) AS word WHERE strpos(
             lower(translate(concat_ws(' ', description, action, split_part(subject, '?', 1)), $8, $9) COLLATE \"C\"), word) = 0)
         ORDER BY number DESC LIMIT $7",
    )
    .bind(before.unwrap_or(i64::MAX))
    .bind(filter.period.start.utc())
    .bind(filter.period.end.utc())
    .bind(filter.kind.map(LogKind::as_str))
    .bind(filter.actor.as_deref().map(storable))
    .bind(text.split_whitespace().collect::<Vec<_>>())
    .bind(limit as i64)
    .bind(capitals)
    .bind(small_letters)
    .fetch_all(connection)
    .await?;
    let unknown = |word| Error::Incompatible(format!("the stored word {word}; upgrade trunkmeter"));
    rows.into_iter().map(|row| row.into_entry().map_err(unknown)).collect()
}

/// Follows the chain from the first entry up to the first that is changed or missing.
pub async fn check(store: &Store) -> Result<LogCheck> {
    // The whole log is read without a time limit. Closing the connection saves reading the rest after a break.
    let mut connection = store.batch_connection().await?;
    connection.close_on_drop();
    let mut check = LogCheck::default();
    let mut rows = sqlx::query_as::<_, Row>("SELECT * FROM audit_log ORDER BY number").fetch(&mut *connection);
    while let Some(row) = rows.try_next().await? {
        let number = check.entries + 1;
        if row.number != number || row.hash != row.hash_after(check.hash.as_deref().unwrap_or_default()) {
            return Ok(LogCheck { broken_at: Some(number), ..check });
        }
        check.entries = number;
        check.hash = Some(row.hash);
    }
    Ok(check)
}

/// Whether a seal or an entry of the log has this hash.
pub async fn has_hash(connection: &mut Connection, hash: &str) -> Result<bool> {
    let select = sqlx::query_scalar(
        "SELECT EXISTS (SELECT FROM seals WHERE seal ->> 'hash' = $1) OR EXISTS (SELECT FROM audit_log WHERE hash = $1)",
    );
    Ok(select.bind(storable(hash)).fetch_one(connection).await?)
}
