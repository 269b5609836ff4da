//! Finding records: by id, a page of them, or all of them as a stream.

use std::cmp::Reverse;

use cdr::{Record, Site, Timestamp};
use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt, future};
use sqlx::postgres::PgRow;
use sqlx::{Executor, Postgres, QueryBuilder};
use tokio::sync::mpsc;
use uuid::Uuid;

use super::{Filter, row};
use crate::db::columns::Time;
use crate::db::{Connection, Cursor, Error, QUARTER, Result, Store, prefer_indexes};

/// A scan reads this many records before its consumer has asked for them.
const SCAN_AHEAD: usize = 512;
/// A number with more calls than this is found sooner by going through all calls in the order of time.
const FEW: usize = 2000;

/// The stored records with these ids. The index says in which days to look.
pub async fn load(connection: &mut Connection, ids: &[Uuid]) -> Result<Vec<Record>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let starts = sqlx::query_scalar("SELECT DISTINCT start_at FROM call_index WHERE id = ANY((SELECT $1)::uuid[])");
    let starts: Vec<Time> = starts.bind(ids).fetch_all(&mut *connection).await?;
    let select = format!("SELECT {} FROM cdrs WHERE start_at = ANY($1) AND id = ANY($2)", row::COLUMNS);
    sqlx::query(&select).bind(starts).bind(ids).fetch_all(connection).await?.iter().map(row::record).collect()
}

pub async fn find(connection: &mut Connection, id: Uuid) -> Result<Option<Record>> {
    Ok(load(connection, &[id]).await?.pop())
}

/// The next `limit` records of all, the oldest first.
pub async fn after(connection: &mut Connection, Cursor(start, id): Cursor, limit: usize) -> Result<Vec<Record>> {
    let select = format!(
        "SELECT {} FROM cdrs WHERE start_at >= $1 AND (start_at > $1 OR id > $2) ORDER BY start_at, id LIMIT {limit}",
        row::COLUMNS
    );
    sqlx::query(&select).bind(start.utc()).bind(id).fetch_all(connection).await?.iter().map(row::record).collect()
}

/// The newest come first. The cursor is that of the next page, if there is one.
pub async fn search(
    store: &Store,
    site: &Site,
    filter: &Filter,
    after: Option<Cursor>,
    limit: usize,
) -> Result<(Vec<Record>, Option<Cursor>)> {
    let select = || {
        let mut sql = filter.select(site);
        if let Some(Cursor(start, id)) = after {
            sql.push(" AND start_at <= ").push_bind(start.utc());
            sql.push(" AND (start_at < ").push_bind(start.utc()).push(" OR id < ").push_bind(id).push(")");
        }
        sql
    };
    let few = if filter.number_prefixes.is_empty() { None } else { by_number_if_few(store, select()).await? };
    let rows = match few {
        Some(rows) => rows,
        None => {
            let mut sql = select();
            sql.push(" ORDER BY start_at DESC, id DESC LIMIT ").push_bind(limit as i64 + 1);
            sql.build().persistent(false).fetch_all(store.pool()).await?
        }
    };
    let records: Vec<Record> = rows.iter().take(limit).map(row::record).collect::<Result<_>>()?;
    let next = records.last().filter(|_| rows.len() > limit).map(|last| Cursor(last.start(), last.id));
    Ok((records, next))
}

/// Finds all that fit, the newest first, through the numbers' indexes. Left to itself, PostgreSQL may expect many,
/// and go through every call by time.
async fn by_number_if_few(store: &Store, mut sql: QueryBuilder<'static, Postgres>) -> Result<Option<Vec<PgRow>>> {
    let mut snapshot = store.snapshot().await?;
    prefer_indexes(&mut snapshot).await?;
    snapshot.execute("SET LOCAL enable_indexscan = off").await?;
    sql.push(" LIMIT ").push(FEW + 1);
    let rows = sql.build().persistent(false).fetch_all(&mut *snapshot).await?;
    if rows.len() > FEW {
        return Ok(None);
    }
    let mut rows: Vec<_> = rows.into_iter().map(|row| Ok((row::order(&row)?, row))).collect::<Result<_>>()?;
    rows.sort_unstable_by_key(|(order, _)| Reverse(*order));
    Ok(Some(rows.into_iter().map(|(_, row)| row).collect()))
}

/// Every record that fits, the oldest first and from one snapshot. A failure is the last item.
pub fn scan(store: &Store, site: &Site, filter: &Filter) -> BoxStream<'static, Result<Record>> {
    let (sender, mut records) = mpsc::channel(SCAN_AHEAD);
    let reader = tokio::spawn(send_all(store.clone(), filter.select(site), sender));
    let failure = async { reader.await.unwrap_or_else(|crash| Err(Error::Failed(crash.to_string()))).err().map(Err) };
    stream::poll_fn(move |context| records.poll_recv(context))
        .map(Ok)
        .chain(stream::once(failure).filter_map(future::ready))
        .boxed()
}

async fn send_all(store: Store, mut sql: QueryBuilder<'static, Postgres>, sender: mpsc::Sender<Record>) -> Result<()> {
    sql.push(" ORDER BY start_at, id");
    let mut connection = store.batch_connection().await?;
    // Back in the pool, an abandoned connection would first have to read all the remaining rows.
    connection.close_on_drop();
    let mut rows = sql.build().persistent(false).fetch(&mut *connection);
    while let Some(row) = rows.try_next().await? {
        if sender.send(row::record(&row)?).await.is_err() {
            break;
        }
    }
    Ok(())
}

/// The start of the first quarter-hour that has a record, and the end of the last.
pub async fn extent(connection: &mut Connection) -> Result<Option<(Timestamp, Timestamp)>> {
    let select = sqlx::query_as("SELECT min(quarter), max(quarter) FROM rollups WHERE attempts > 0");
    let (first, last): (Option<Time>, Option<Time>) = select.fetch_one(connection).await?;
    Ok(first.zip(last).map(|(first, last)| (first.into(), Timestamp::from(last) + QUARTER)))
}
