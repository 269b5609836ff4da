//! The answered calls that have come or changed, and wait for their prices. Ingest fills it in its own transaction.

use std::collections::BTreeMap;

use cdr::{Direction, Record};
use uuid::Uuid;

use super::price_keys;
use crate::db::{Connection, Result, storable};

/// One transaction prices about this many calls.
pub const CALLS_IN_A_STEP: usize = 5000;

pub async fn add(connection: &mut Connection, operator: &str, direction: Direction, ids: &[Uuid]) -> Result<()> {
    let insert = "INSERT INTO rating_queue (operator, direction, calls, ids) VALUES ($1, $2, cardinality($3), $3)";
    for ids in ids.chunks(CALLS_IN_A_STEP) {
        sqlx::query(insert).bind(operator).bind(direction.as_str()).bind(ids).execute(&mut *connection).await?;
    }
    Ok(())
}

/// Queues some records, in the transaction that stores them.
pub async fn records_changed(connection: &mut Connection, replaced: &[Record], added: &[Record]) -> Result<()> {
    price_keys::note_lost(connection, replaced, added).await?;
    let mut waiting: BTreeMap<(&str, Direction), Vec<Uuid>> = BTreeMap::new();
    for record in replaced.iter().chain(added).filter(|record| record.answered_at.is_some()) {
        if let Some(operator) = &record.operator {
            waiting.entry((operator, record.direction)).or_default().push(record.id);
        }
    }
    for ((operator, direction), ids) in waiting {
        add(connection, operator, direction, &ids).await?;
    }
    Ok(())
}

/// Counts the calls of one operator, or of all, that have an agreement.
pub async fn count(connection: &mut Connection, operator: Option<&str>) -> Result<i64> {
    let select = sqlx::query_scalar(
        "SELECT coalesce(sum(calls), 0) FROM rating_queue JOIN agreements USING (operator, direction) WHERE $1::text IS NULL OR operator = $1",
    );
    Ok(select.bind(operator.map(storable)).fetch_one(connection).await?)
}

/// Whether calls are queued, and whether an agreement is being priced again.
pub async fn has_work(connection: &mut Connection) -> Result<(bool, bool)> {
    let select = sqlx::query_as("SELECT EXISTS (SELECT FROM rating_queue), EXISTS (SELECT FROM reratings)");
    Ok(select.fetch_one(connection).await?)
}

/// Takes one step's calls off the queue, the oldest first. An id may come twice.
pub async fn take(connection: &mut Connection, operator: Option<&str>) -> Result<Vec<Uuid>> {
    // Calls without an agreement need not wait here, because a new agreement prices all its calls anyway.
    let idle =
        "DELETE FROM rating_queue WHERE (operator, direction) NOT IN (SELECT operator, direction FROM agreements)";
    sqlx::query(idle).execute(&mut *connection).await?;
    let take = sqlx::query_scalar(
        "DELETE FROM rating_queue WHERE number IN (
             SELECT number FROM (
                 SELECT number, sum(calls) OVER (ORDER BY number) - calls AS before FROM rating_queue
                 WHERE $1::text IS NULL OR operator = $1 ORDER BY number LIMIT $2
             ) AS oldest WHERE before < $2
         ) RETURNING ids",
    );
    let batches: Vec<Vec<Uuid>> = take.bind(operator).bind(CALLS_IN_A_STEP as i64).fetch_all(connection).await?;
    Ok(batches.concat())
}

/// The numbers of the first and the last of an operator's batches that wait.
pub async fn waiting_batches(connection: &mut Connection, operator: &str) -> Result<Option<(i64, i64)>> {
    let select = sqlx::query_as(
        "SELECT min(number), max(number) FROM rating_queue JOIN agreements USING (operator, direction) WHERE operator = $1",
    );
    let (first, last): (Option<i64>, Option<i64>) = select.bind(storable(operator)).fetch_one(connection).await?;
    Ok(first.zip(last))
}
