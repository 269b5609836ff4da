//! How the database itself is.

use cdr::Timestamp;
use sqlx::Row;

use crate::db::{Result, Store, time};

pub struct Vitals {
    pub version: String,
    pub now: Timestamp,
    pub bytes: i64,
    /// The partitions of the last seven whole days, of records and evidence.
    pub week_bytes: i64,
    /// Those with records.
    pub days: i64,
    /// How many tables and indexes all its transactions can lock at once.
    pub locks: i64,
    /// The settings that are off although a crash then loses what was committed.
    pub unsafe_settings: Vec<String>,
}

impl Store {
    pub async fn vitals(&self) -> Result<Vitals> {
        let select = sqlx::query(
            "SELECT split_part(current_setting('server_version'), ' ', 1) AS version, clock_timestamp() AS now,
                 pg_database_size(current_database()) AS bytes,
                 (SELECT coalesce(sum(pg_total_relation_size(oid)), 0)::bigint FROM pg_inherits JOIN pg_class ON oid = inhrelid
                  WHERE inhparent IN ('cdrs'::regclass, 'evidence'::regclass)
                  AND right(relname, 8) BETWEEN to_char(current_date - 7, 'YYYYMMDD') AND to_char(current_date - 1, 'YYYYMMDD')) AS week_bytes,
                 (SELECT count(*) FROM pg_inherits WHERE inhparent = 'cdrs'::regclass) AS days,
                 current_setting('max_locks_per_transaction')::bigint * current_setting('max_connections')::bigint AS locks,
                 ARRAY(SELECT name FROM pg_settings WHERE name IN ('fsync', 'synchronous_commit', 'full_page_writes') AND setting = 'off') AS unsafe",
        );
        let row = select.fetch_one(self.pool()).await?;
        let (connection, mut on_workers) = (&mut *self.pool().acquire().await?, (0, 0));
        if crate::db::citus::is_installed(connection).await? {
            crate::db::citus::await_commits(connection).await?;
            let select = sqlx::query_as(
                "SELECT coalesce(sum(shard_size), 0)::bigint, coalesce(sum(shard_size) FILTER (
                     WHERE substring(table_name::text, '_([0-9]{8})$') BETWEEN to_char(current_date - 7, 'YYYYMMDD') AND to_char(current_date - 1, 'YYYYMMDD')
                 ), 0)::bigint FROM citus_shards",
            );
            on_workers = select.fetch_one(connection).await?;
        }
        Ok(Vitals {
            version: row.try_get("version")?,
            now: time(&row, "now")?,
            bytes: row.try_get::<i64, _>("bytes")? + on_workers.0,
            week_bytes: row.try_get::<i64, _>("week_bytes")? + on_workers.1,
            days: row.try_get("days")?,
            locks: row.try_get("locks")?,
            unsafe_settings: row.try_get("unsafe")?,
        })
    }
}
