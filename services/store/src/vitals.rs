//! The size, clock and settings of the database itself.

use cdr::Timestamp;

use crate::db::columns::Time;
use crate::db::{Connection, Result, citus};

/// A partition's name ends in its day.
const LAST_WEEK: &str = "BETWEEN to_char(current_date - 7, 'YYYYMMDD') AND to_char(current_date - 1, 'YYYYMMDD')";

#[derive(sqlx::FromRow)]
pub struct Vitals {
    pub version: String,
    #[sqlx(try_from = "Time")]
    pub now: Timestamp,
    pub bytes: i64,
    /// The size of the records and evidence of the last seven whole days.
    pub week_bytes: i64,
    /// How many days have records.
    pub days: i64,
    /// How many tables and indexes all its transactions can lock at once.
    pub locks: i64,
    /// The settings that are off although a crash then loses what was committed.
    pub unsafe_settings: Vec<String>,
}

pub async fn read(connection: &mut Connection) -> Result<Vitals> {
    let select = format!(
        "SELECT split_part(current_setting('server_version'), ' ', 1) AS version, clock_timestamp() AS now,
             pg_database_size(current_database()) AS bytes,
             (SELECT coalesce(sum(pg_total_relation_size(oid)), 0)::bigint FROM pg_inherits JOIN pg_class ON oid = inhrelid
              WHERE inhparent IN ('cdrs'::regclass, 'evidence'::regclass) AND right(relname, 8) {LAST_WEEK}) AS week_bytes,
             (SELECT count(*) FROM pg_inherits WHERE inhparent = 'cdrs'::regclass) AS days,
             current_setting('max_locks_per_transaction')::bigint * current_setting('max_connections')::bigint AS locks,
             ARRAY(SELECT name FROM pg_settings
                   WHERE name IN ('fsync', 'synchronous_commit', 'full_page_writes') AND setting = 'off') AS unsafe_settings"
    );
    let mut vitals: Vitals = sqlx::query_as(&select).fetch_one(&mut *connection).await?;
    if citus::is_installed(connection).await? {
        citus::await_commits(connection).await?;
        let on_workers = format!(
            "SELECT coalesce(sum(shard_size), 0)::bigint,
                 coalesce(sum(shard_size) FILTER (WHERE substring(table_name::text, '_([0-9]{{8}})$') {LAST_WEEK}), 0)::bigint
             FROM citus_shards"
        );
        let (bytes, week_bytes): (i64, i64) = sqlx::query_as(&on_workers).fetch_one(connection).await?;
        vitals.bytes += bytes;
        vitals.week_bytes += week_bytes;
    }
    Ok(vitals)
}
