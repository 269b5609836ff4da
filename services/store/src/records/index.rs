//! The index of calls. It is not partitioned, so it keeps an id unique and says in which day its record lies.

use std::ops::RangeInclusive;

use cdr::{Record, Timestamp};
use foldhash::HashSet;
use sqlx::Connection as _;
use uuid::Uuid;

use crate::db::binary::copy_binary;
use crate::db::columns::Time;
use crate::db::{Connection, Error, Result, call_key};

/// `COPY` needs a savepoint, which fewer new ids are not worth.
const COPY_FROM: usize = 200;

/// A row: the call's key, its id and its start.
type Entry = (i64, Uuid, Time);

fn entry(record: &Record) -> Entry {
    (call_key(&record.call_id), record.id, record.start().utc())
}

/// The entries of some records, as parallel arrays.
pub(super) fn entries<'a>(records: impl IntoIterator<Item = &'a Record>) -> (Vec<i64>, Vec<Uuid>, Vec<Time>) {
    records.into_iter().map(entry).collect()
}

/// Those of these ids that the index has.
pub async fn known(connection: &mut Connection, ids: &[Uuid]) -> Result<HashSet<Uuid>> {
    let select = sqlx::query_scalar("SELECT id FROM call_index WHERE id = ANY((SELECT $1)::uuid[])");
    Ok(select.bind(ids).fetch_all(connection).await?.into_iter().collect())
}

/// Enters the ids that are new, and returns them.
///
/// Where another transaction is entering the same id, this one waits for it. All go in the order of the ids, so two
/// cannot deadlock.
pub async fn register(connection: &mut Connection, records: &[Record]) -> Result<HashSet<Uuid>> {
    let mut new: Vec<Entry> = records.iter().map(entry).collect();
    new.sort_unstable_by_key(|&(_, id, _)| id);
    let ids: Vec<Uuid> = new.iter().map(|&(_, id, _)| id).collect();
    let known = known(connection, &ids).await?;
    new.retain(|(_, id, _)| !known.contains(id));
    if new.len() >= COPY_FROM {
        // `COPY` is far quicker than the insert below, but it fails on an id that the insert would skip.
        let mut attempt = connection.begin().await?;
        match copy(&mut attempt, &new).await {
            Ok(()) => {
                attempt.commit().await?;
                return Ok(new.iter().map(|&(_, id, _)| id).collect());
            }
            Err(Error::Failed(_)) => attempt.rollback().await?,
            Err(error) => return Err(error),
        }
    }
    let insert = sqlx::query_scalar(
        "INSERT INTO call_index (call_key, id, start_at)
         SELECT * FROM unnest($1::bigint[], $2::uuid[], $3::timestamptz[]) AS sent (call_key, id, start_at)
         WHERE id NOT IN (SELECT id FROM call_index WHERE id = ANY((SELECT $2)::uuid[]))
         ON CONFLICT DO NOTHING RETURNING id",
    );
    let (call_keys, ids, starts): (Vec<_>, Vec<_>, Vec<_>) = new.into_iter().collect();
    Ok(insert.bind(call_keys).bind(ids).bind(starts).fetch_all(connection).await?.into_iter().collect())
}

/// None of them may be in the index yet.
pub(super) async fn insert(connection: &mut Connection, records: &[Record]) -> Result<()> {
    copy(connection, &records.iter().map(entry).collect::<Vec<_>>()).await
}

async fn copy(connection: &mut Connection, entries: &[Entry]) -> Result<()> {
    copy_binary(connection, "call_index (call_key, id, start_at)", 3, entries, |rows, &(call_key, id, start)| {
        rows.field(Some(call_key.to_be_bytes()));
        rows.field(Some(id.as_bytes()));
        rows.time(Some(start.into()));
        Ok(())
    })
    .await
}

/// A merge can move a call's start.
pub(super) async fn update_starts(connection: &mut Connection, records: &[Record]) -> Result<()> {
    let update = sqlx::query(
        "UPDATE call_index SET start_at = moved.start_at
         FROM unnest($1::bigint[], $2::uuid[], $3::timestamptz[]) AS moved (call_key, id, start_at)
         WHERE (call_index.call_key, call_index.id) = (moved.call_key, moved.id) AND call_index.start_at <> moved.start_at",
    );
    let (call_keys, ids, starts) = entries(records);
    update.bind(call_keys).bind(ids).bind(starts).execute(connection).await?;
    Ok(())
}

pub async fn remove(connection: &mut Connection, ids: &[Uuid]) -> Result<()> {
    sqlx::query("DELETE FROM call_index WHERE id = ANY((SELECT $1)::uuid[])").bind(ids).execute(connection).await?;
    Ok(())
}

/// The ids of the calls with these keys that start within `starts`: for each key, the latest `limit`.
pub async fn by_call_key(
    connection: &mut Connection,
    call_keys: &[i64],
    starts: RangeInclusive<Timestamp>,
    limit: usize,
) -> Result<Vec<Uuid>> {
    let select = sqlx::query_scalar(
        "SELECT id FROM (
             SELECT id, rank() OVER (PARTITION BY call_key ORDER BY start_at DESC) FROM call_index
             WHERE call_key = ANY((SELECT $1)::bigint[]) AND start_at BETWEEN $2 AND $3
         ) AS latest WHERE rank <= $4",
    );
    let select = select.bind(call_keys).bind(starts.start().utc()).bind(starts.end().utc());
    Ok(select.bind(limit as i64).fetch_all(connection).await?)
}

/// Lets a search find these calls by the job that imported them.
pub async fn link_to_import<'a>(
    connection: &mut Connection,
    job: Uuid,
    records: impl IntoIterator<Item = &'a Record>,
) -> Result<()> {
    let (call_keys, ids, _) = entries(records);
    let insert = sqlx::query(
        "INSERT INTO import_calls (job_id, call_key, id) SELECT $1, * FROM unnest($2::bigint[], $3::uuid[]) ON CONFLICT DO NOTHING",
    );
    insert.bind(job).bind(call_keys).bind(ids).execute(connection).await?;
    Ok(())
}
