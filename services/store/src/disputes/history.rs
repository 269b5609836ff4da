//! What has happened in a reconciliation, and the notes that people have added.

use cdr::Timestamp;
use model::files::StoredFile;
use model::ledger::HistoryEntry;
use sqlx::FromRow;

use super::ReconciliationId;
use crate::db::columns::Millis;
use crate::db::{Connection, Error, Result, storable, storable_json};

const MAX_ENTRIES: i64 = 2000;

pub struct DisputeEvent<'a> {
    pub author: &'a str,
    /// A person has written it.
    pub is_note: bool,
    pub text: &'a str,
    pub files: &'a [StoredFile],
}

pub async fn add(connection: &mut Connection, id: ReconciliationId, event: &DisputeEvent<'_>) -> Result<()> {
    let insert =
        "INSERT INTO reconciliation_history (reconciliation, author, is_note, text, files) SELECT $1, $2, $3, $4, $5
        WHERE (SELECT count(*) FROM reconciliation_history WHERE reconciliation = $1) < $6";
    let inserted = sqlx::query(insert)
        .bind(id)
        .bind(event.author)
        .bind(event.is_note)
        .bind(storable(event.text))
        .bind(storable_json(&event.files)?)
        .bind(MAX_ENTRIES)
        .execute(connection)
        .await?;
    match inserted.rows_affected() {
        0 => Err(Error::Limit(format!("the history of a reconciliation can have {MAX_ENTRIES} entries"))),
        _ => Ok(()),
    }
}

#[derive(FromRow)]
struct EntryRow {
    #[sqlx(try_from = "Millis")]
    at: Timestamp,
    author: String,
    is_note: bool,
    text: String,
    #[sqlx(json)]
    files: Vec<StoredFile>,
}

/// The oldest comes first.
pub async fn list(connection: &mut Connection, id: ReconciliationId) -> Result<Vec<HistoryEntry>> {
    let select = sqlx::query_as("SELECT * FROM reconciliation_history WHERE reconciliation = $1 ORDER BY number");
    let entry = |EntryRow { at, author, is_note, text, files }| HistoryEntry { at, author, is_note, text, files };
    Ok(select.bind(id).fetch_all(connection).await?.into_iter().map(entry).collect())
}
