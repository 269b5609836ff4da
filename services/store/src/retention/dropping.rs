//! Dropping the rows of a day that has been marked as expired.

use cdr::Timestamp;
use model::retention::Kept;
use sqlx::Executor;

use super::{ExpiredDay, was_archived};
use crate::db::{Connection, DAY, Lock, Result, Store, partitions};

/// Drops every such day, each in a transaction of its own, which keeps neither ingest nor rating waiting.
pub async fn drop_expired(store: &Store) -> Result<()> {
    loop {
        let mut transaction = store.locked(Lock::Expiry).await?;
        let take = sqlx::query_as(
            "UPDATE expired_days SET is_dropped = true
             WHERE (kind, day_at) IN (SELECT kind, day_at FROM expired_days WHERE NOT is_dropped ORDER BY 1, 2 LIMIT 1)
             RETURNING kind, day_at",
        );
        let Some(ExpiredDay { kind, day_at }) = take.fetch_optional(&mut *transaction).await? else { return Ok(()) };
        drop_day(&mut transaction, kind, day_at).await?;
        transaction.commit().await?;
    }
}

async fn drop_partitions(connection: &mut Connection, tables: &[&str], day: Timestamp) -> Result<()> {
    // An export holds the table for as long as it lasts, and every query would queue behind us.
    connection.execute("SET LOCAL lock_timeout = '1s'").await?;
    for table in tables {
        connection.execute(&*format!("DROP TABLE IF EXISTS {}", partitions::name(table, day))).await?;
    }
    Ok(())
}

async fn drop_day(connection: &mut Connection, kept: Kept, day: Timestamp) -> Result<()> {
    const OF_DAY: &str = "start_at >= $1 AND start_at < $2";
    let calls = format!("(call_key, id) IN (SELECT call_key, id FROM cdrs WHERE {OF_DAY})");
    let of_calls = |table: &str| format!("DELETE FROM {table} WHERE {calls}");
    let of_ledger = |table: &str| {
        format!("DELETE FROM {table} WHERE agreement = ANY(ARRAY(SELECT id FROM agreements)) AND {OF_DAY}")
    };
    let former_places = format!("DELETE FROM former_places WHERE {OF_DAY}");
    let statements: Vec<String> = match kept {
        Kept::Evidence => Vec::new(),
        Kept::Rollups => ["rollups", "loads", "finding_rollups"]
            .map(|table| format!("DELETE FROM {table} WHERE quarter >= $1 AND quarter < $2"))
            .into(),
        // The few corrections and revisions wait for the day's return.
        Kept::Records if was_archived(connection, day).await? => {
            vec![of_calls("call_index"), of_ledger("prices"), former_places, of_ledger("unrated")]
        }
        Kept::Records => vec![
            of_calls("call_index"),
            of_calls("import_calls"),
            of_ledger("prices"),
            former_places,
            of_ledger("unrated"),
            of_ledger("corrections"),
            // A call that has moved to another day still has to show that it was not sealed there.
            format!(
                "DELETE FROM cdr_revisions AS own WHERE {OF_DAY}
                 AND NOT EXISTS (SELECT 1 FROM call_index WHERE call_key = own.call_key AND id = own.id)"
            ),
            format!("UPDATE cdr_revisions SET record = NULL WHERE {OF_DAY}"),
        ],
    };
    for statement in statements {
        sqlx::query(&statement).bind(day.utc()).bind((day + DAY).utc()).execute(&mut *connection).await?;
    }
    match kept {
        Kept::Rollups => Ok(()),
        Kept::Records => drop_partitions(connection, &["evidence", "cdrs"], day).await,
        Kept::Evidence => {
            // More records of this day can still come, and their evidence needs a partition.
            drop_partitions(connection, &["evidence"], day).await?;
            partitions::attach(connection, "evidence", day).await
        }
    }
}
