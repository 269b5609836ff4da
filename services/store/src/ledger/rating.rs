//! Which calls wait for their prices: those that have come or changed, and those of an agreement that is being
//! priced again. Both are rows, and each step is one transaction, so the work goes on after a restart.

use std::collections::{BTreeMap, HashSet};

use cdr::{Direction, Record, Timestamp};
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{StoredAgreement, agreements, places};
use crate::db::QUARTER;
use crate::db::{Lock, Result, Store, storable, time, word};
use crate::records::load;

pub(super) const CALLS_IN_A_STEP: usize = 5000;

/// An agreement whose open months are being priced again.
#[derive(Debug, Serialize, ToSchema)]
pub struct Rerating {
    pub operator: String,
    pub direction: Direction,
    pub reason: String,
    pub calls_done: i64,
    pub calls: i64,
    /// The calls before this time are done.
    pub done_until: Timestamp,
}

async fn enqueue(connection: &mut PgConnection, operator: &str, direction: Direction, ids: &[Uuid]) -> Result<()> {
    for ids in ids.chunks(CALLS_IN_A_STEP) {
        let insert = sqlx::query(
            "INSERT INTO rating_queue (operator, direction, calls, ids) VALUES ($1, $2, cardinality($3), $3)",
        );
        insert.bind(operator).bind(direction.as_str()).bind(ids).execute(&mut *connection).await?;
    }
    Ok(())
}

/// In the transaction that stores them.
pub async fn records_changed(connection: &mut PgConnection, replaced: &[Record], added: &[Record]) -> Result<()> {
    places::note_lost(connection, replaced, added).await?;
    let mut waiting: BTreeMap<(&str, Direction), Vec<Uuid>> = BTreeMap::new();
    for record in replaced.iter().chain(added).filter(|record| record.answered_at.is_some()) {
        record
            .operator
            .iter()
            .for_each(|operator| waiting.entry((operator, record.direction)).or_default().push(record.id));
    }
    for ((operator, direction), ids) in waiting {
        enqueue(connection, operator, direction, &ids).await?;
    }
    Ok(())
}

/// Agreements follow the site's time zone, peak hours, holidays and origins.
pub async fn site_changed(connection: &mut PgConnection) -> Result<()> {
    Lock::Ledger.take(connection).await?;
    for agreement in agreements::list(connection, None).await? {
        start_rerating(connection, &agreement, Timestamp::MIN, "the site file has changed").await?;
    }
    Ok(())
}

/// Of closed months, only the calls that have no price are looked at again.
pub(super) async fn start_rerating(
    connection: &mut PgConnection,
    agreement: &StoredAgreement,
    from: Timestamp,
    reason: &str,
) -> Result<()> {
    let running = sqlx::query("DELETE FROM reratings WHERE agreement = $1 RETURNING done_until").bind(agreement.id);
    let from =
        running.fetch_optional(&mut *connection).await?.map_or(Ok(from), |row| time(&row, "done_until"))?.min(from);
    let insert = sqlx::query(
        "WITH own AS MATERIALIZED (
             SELECT quarter, sum(attempts) AS calls FROM rollups WHERE quarter >= $5 AND operator = $6 AND direction = $7 AND answered GROUP BY 1
         ) INSERT INTO reratings SELECT $1, $2, $3, $4, 0, coalesce(sum(calls), 0) FROM own
         WHERE NOT EXISTS (SELECT FROM closed_periods WHERE agreement = $1 AND quarter >= from_at AND quarter < to_at)",
    );
    let insert =
        insert.bind(agreement.id).bind(reason).bind(from.utc()).bind(Uuid::nil()).bind(from.floor(QUARTER).utc());
    insert.bind(&agreement.operator).bind(agreement.direction.as_str()).execute(&mut *connection).await?;
    let select = sqlx::query_scalar(
        "SELECT id FROM unrated WHERE agreement = $1 AND start_at >= $2 AND month IN (SELECT month FROM closed_periods WHERE agreement = $1)",
    );
    let ids: Vec<Uuid> = select.bind(agreement.id).bind(from.utc()).fetch_all(&mut *connection).await?;
    enqueue(connection, &agreement.operator, agreement.direction, &ids).await
}

/// How many calls are in the queue, and the re-ratings under way: of one operator, or of all.
pub(super) async fn waiting(connection: &mut PgConnection, operator: Option<&str>) -> Result<(i64, Vec<Rerating>)> {
    let rerating = |row: &PgRow| {
        Ok(Rerating {
            operator: row.try_get("operator")?,
            direction: word(row, "direction", Direction::from_word)?,
            reason: row.try_get("reason")?,
            calls_done: row.try_get("calls_done")?,
            calls: row.try_get("calls")?,
            done_until: time(row, "done_until")?,
        })
    };
    let queued = sqlx::query_scalar(
        "SELECT coalesce(sum(calls), 0) FROM rating_queue JOIN agreements USING (operator, direction) WHERE $1::text IS NULL OR operator = $1",
    );
    let queued = queued.bind(operator.map(storable)).fetch_one(&mut *connection).await?;
    let select = sqlx::query(
        "SELECT * FROM reratings JOIN agreements ON id = agreement WHERE $1::text IS NULL OR operator = $1 ORDER BY id",
    );
    Ok((
        queued,
        select.bind(operator.map(storable)).fetch_all(connection).await?.iter().map(rerating).collect::<Result<_>>()?,
    ))
}

impl Store {
    pub async fn rating_state(&self) -> Result<(i64, Vec<Rerating>)> {
        waiting(&mut *self.snapshot().await?, None).await
    }

    /// Prices some of the calls that wait. Returns whether there were any.
    pub async fn rate_some(&self) -> Result<bool> {
        let select = sqlx::query_as("SELECT EXISTS (SELECT FROM rating_queue), EXISTS (SELECT FROM reratings)");
        let (has_queue, has_reratings): (bool, bool) = select.fetch_one(self.pool()).await?;
        if has_queue {
            let mut transaction = self.locked(Lock::Ledger).await?;
            crate::db::prefer_indexes(&mut transaction).await?;
            self.rate_queued(&mut transaction, None).await?;
            transaction.commit().await?;
        }
        if has_reratings {
            self.rerate_some().await?;
        }
        Ok(has_queue || has_reratings)
    }

    /// Takes `Lock::Merges`, so that no record changes, with each price that of the record as it is stored.
    /// The caller holds `Lock::Ledger`.
    pub async fn hold_records_still(&self, connection: &mut PgConnection, operator: Option<&str>) -> Result<()> {
        while self.rate_queued(connection, operator).await? {}
        Lock::Merges.take(connection).await?;
        while self.rate_queued(connection, operator).await? {}
        Ok(())
    }

    /// One step of the queue, for one operator or for all. Returns whether more may wait.
    pub(super) async fn rate_queued(&self, connection: &mut PgConnection, operator: Option<&str>) -> Result<bool> {
        // A new agreement prices all its calls anyway.
        let idle = sqlx::query(
            "DELETE FROM rating_queue WHERE (operator, direction) NOT IN (SELECT operator, direction FROM agreements)",
        );
        idle.execute(&mut *connection).await?;
        let take = sqlx::query_scalar(
            "DELETE FROM rating_queue WHERE number IN (
                 SELECT number FROM (
                     SELECT number, sum(calls) OVER (ORDER BY number) - calls AS before FROM rating_queue
                     WHERE $1::text IS NULL OR operator = $1 ORDER BY number LIMIT $2
                 ) AS oldest WHERE before < $2
             ) RETURNING ids",
        );
        let batches: Vec<Vec<Uuid>> =
            take.bind(operator).bind(CALLS_IN_A_STEP as i64).fetch_all(&mut *connection).await?;
        let ids = batches.concat();
        if !ids.is_empty() {
            crate::db::citus::await_commits(connection).await?;
            // A merge may move a record between the two reads of `load`, and then queues it again.
            let (records, mut gone) = (load(connection, &ids).await?, ids.iter().copied().collect::<HashSet<_>>());
            records.iter().for_each(|record| _ = gone.remove(&record.id));
            let select = sqlx::query_scalar(
                "SELECT * FROM unnest($1::uuid[]) EXCEPT SELECT id FROM call_index WHERE id = ANY($1)",
            );
            let gone: Vec<Uuid> = select.bind(Vec::from_iter(gone)).fetch_all(&mut *connection).await?;
            self.posting(connection, &records, &gone).await?.write(connection, None).await?;
        }
        Ok(ids.len() >= CALLS_IN_A_STEP)
    }
}
