//! The partitions of `cdrs` and `evidence`. Each UTC day has one of both.

use cdr::Timestamp;
use chrono::NaiveDate;

use super::{Connection, Lock, Result, Store, Transaction, citus, migrations};

pub(crate) const PARTITIONED: [&str; 2] = ["cdrs", "evidence"];

/// The start of a UTC day.
pub fn midnight(day: NaiveDate) -> Timestamp {
    Timestamp::of_local(day.into(), chrono_tz::UTC)
}

pub(crate) fn name(table: &str, day: Timestamp) -> String {
    format!("{table}_{}", day.utc().format("%Y%m%d"))
}

/// Begins a transaction in which partitions may be made.
pub(crate) async fn lock(store: &Store) -> Result<Transaction> {
    let mut transaction = store.begin().await?;
    if citus::is_installed(&mut transaction).await? {
        // On Citus, attaching and ingest each lock the shards in no fixed order, so they could deadlock.
        Lock::Merges.take(&mut transaction).await?;
    }
    Lock::Partitions.take(&mut transaction).await?;
    Ok(transaction)
}

/// Attaching, unlike `CREATE TABLE … PARTITION OF`, does not wait for a long export to end.
pub(crate) async fn attach(connection: &mut Connection, table: &str, day: Timestamp) -> Result<()> {
    let partition = name(table, day);
    let end = (day.utc() + chrono::Days::new(1)).to_rfc3339();
    let statements = format!(
        "CREATE TABLE {partition} (LIKE {table} INCLUDING DEFAULTS INCLUDING STORAGE);
         ALTER TABLE {table} ATTACH PARTITION {partition} FOR VALUES FROM ('{day}') TO ('{end}')"
    );
    migrations::run_script(connection, &statements).await
}
