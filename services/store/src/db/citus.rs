//! Citus: spreading the large tables over its workers, and the little that has to be done differently there.

use std::time::{Duration, Instant};

use sqlx::{Executor, PgConnection};

use crate::db::{Error, Lock, Result, Store};

/// The tables, by the column that they are sharded on. All of a call lies on one worker, so its tables are joined there.
const DISTRIBUTED: [(&str, &[&str]); 2] = [
    (
        "call_key",
        &[
            "call_index",
            "cdrs",
            "evidence",
            "endings",
            "import_calls",
            "prices",
            "former_places",
            "unrated",
            "corrections",
            "cdr_revisions",
        ],
    ),
    ("quarter", &["rollups", "loads", "finding_rollups"]),
];
/// The workers run these functions, so they need them too.
const FUNCTIONS: [&str; 2] = ["add_counts(integer[], integer[])", "add_counts(bigint[], bigint[])"];
/// A commit reaches the workers far sooner, unless one of them has failed in between.
const COMMIT_TIME: Duration = Duration::from_secs(2);

#[derive(Debug, sqlx::FromRow)]
pub struct Worker {
    pub address: String,
    /// How many shards of the records it has.
    pub shards: i64,
}

pub async fn is_installed(connection: &mut PgConnection) -> Result<bool> {
    let select = sqlx::query_scalar("SELECT EXISTS (SELECT FROM pg_extension WHERE extname = 'citus')");
    Ok(select.fetch_one(connection).await?)
}

/// Waits until every worker shows all that has been committed, and fails if one is away.
///
/// The coordinator commits first, and the workers a moment later or when they are back. Until then a call could be
/// in the rating queue and have no record, or be missed by a merge and so be billed twice.
pub async fn await_commits(connection: &mut PgConnection) -> Result<()> {
    if !is_installed(connection).await? {
        return Ok(());
    }
    let began = Instant::now();
    let mut awaited = None::<Vec<String>>;
    loop {
        let ask = sqlx::query_as(
            "SELECT nodename || ':' || nodeport, success, result FROM run_command_on_workers(
                 $$SELECT coalesce(string_agg(gid, ' '), '') FROM pg_prepared_xacts WHERE database = current_database()$$)",
        );
        let answers: Vec<(String, bool, String)> = ask.fetch_all(&mut *connection).await?;
        if let Some((worker, _, why)) = answers.iter().find(|answer| !answer.1) {
            return Err(Error::Away(format!("the worker {worker} does not answer: {why}")));
        }
        let mut prepared: Vec<String> =
            answers.iter().flat_map(|it| it.2.split_whitespace()).map(str::to_owned).collect();
        prepared.retain(|name| awaited.as_ref().is_none_or(|awaited| awaited.contains(name)));
        if !prepared.is_empty() {
            let committed = sqlx::query_scalar("SELECT gid FROM pg_dist_transaction WHERE gid = ANY($1)");
            prepared = committed.bind(prepared).fetch_all(&mut *connection).await?;
        }
        if prepared.is_empty() {
            return Ok(());
        } else if began.elapsed() > COMMIT_TIME {
            return Err(Error::Away("a worker has yet to finish a commit".to_owned()));
        }
        awaited = Some(prepared);
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

/// Citus changes tables and functions in one transaction only over one connection to each worker.
/// Without Citus the setting means nothing.
pub(crate) async fn allow_any_change(transaction: &mut PgConnection) -> Result<()> {
    Ok(transaction.execute("SET LOCAL citus.multi_shard_modify_mode = 'sequential'").await.map(drop)?)
}

/// `None` unless the records are distributed.
pub(crate) async fn shard_count(connection: &mut PgConnection) -> Result<Option<u16>> {
    if !is_installed(connection).await? {
        return Ok(None);
    }
    let select = sqlx::query_scalar("SELECT count(*) FROM pg_dist_shard WHERE logicalrelid = 'cdrs'::regclass");
    let count: i64 = select.fetch_one(connection).await?;
    Ok(count.try_into().ok().filter(|&count| count > 0))
}

/// Distributes the tables that are not yet, with their rows. Returns how many those were.
pub(crate) async fn spread(transaction: &mut PgConnection, shards: u16) -> Result<usize> {
    allow_any_change(transaction).await?;
    for function in FUNCTIONS {
        let share = sqlx::query("SELECT create_distributed_function($1::regprocedure)::text").bind(function);
        share.execute(&mut *transaction).await?;
    }
    let mut count = 0;
    for (column, tables) in DISTRIBUTED {
        for &table in tables {
            let select =
                sqlx::query_scalar("SELECT EXISTS (SELECT FROM pg_dist_partition WHERE logicalrelid = $1::regclass)");
            if select.bind(table).fetch_one(&mut *transaction).await? {
                continue;
            }
            let options = match tables[0] {
                first if first == table => format!("shard_count => {shards}, colocate_with => 'none'"),
                first => format!("colocate_with => '{first}'"),
            };
            let statements = format!(
                "SELECT create_distributed_table('{table}', '{column}', {options});
                 SELECT truncate_local_data_after_distributing_table('{table}')"
            );
            crate::db::migrations::run_script(transaction, &statements).await?;
            count += 1;
        }
    }
    Ok(count)
}

/// Distributes all tables or none, while ingest and rating wait. Returns how many were not distributed before.
pub async fn distribute(store: &Store, shards: u16) -> Result<usize> {
    let mut transaction = store.locked(Lock::Migrations).await?;
    let connection = &mut *transaction;
    if !is_installed(connection).await? {
        let remedy = "run CREATE EXTENSION citus in it, on the coordinator and on each worker";
        return Err(Error::Refused(format!("this database does not have Citus; {remedy}")));
    }
    if workers(&mut *store.connection().await?).await?.is_empty() {
        let remedy = "add each with SELECT citus_add_node('HOST', PORT), in this database";
        return Err(Error::Refused(format!("Citus has no workers; {remedy}")));
    }
    for lock in [Lock::Expiry, Lock::Ledger, Lock::Merges, Lock::Partitions] {
        lock.take(connection).await?;
    }
    let count = spread(connection, shards).await?;
    transaction.commit().await?;
    Ok(count)
}

/// There are none without Citus.
pub async fn workers(connection: &mut PgConnection) -> Result<Vec<Worker>> {
    if !is_installed(connection).await? {
        return Ok(Vec::new());
    }
    let select = sqlx::query_as(
        "SELECT nodename || ':' || nodeport AS address, (
             SELECT count(*) FROM pg_dist_placement JOIN pg_dist_shard USING (shardid)
             WHERE groupid = node.groupid AND logicalrelid = 'cdrs'::regclass
         ) AS shards FROM pg_dist_node AS node WHERE groupid <> 0 AND isactive AND noderole = 'primary' ORDER BY nodeid",
    );
    Ok(select.fetch_all(connection).await?)
}
