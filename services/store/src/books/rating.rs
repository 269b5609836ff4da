//! Which calls wait for their prices: those that have come or changed, and those of an agreement that is being
//! priced again. Both are rows, and each step is one transaction, so the work goes on after a restart.

use std::collections::{BTreeMap, HashSet};

use cdr::{Direction, Record, Timestamp};
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use tokio::task::JoinSet;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{StoredAgreement, agreements};
use crate::records::rollup::QUARTER;
use crate::records::{load, row};
use crate::{Error, Lock, Result, Store, storable, time, word};

const CALLS_IN_A_STEP: usize = 5000;
/// Other changes to the books wait for one such step at most.
const CALLS_IN_A_RERATING_STEP: usize = 8 * CALLS_IN_A_STEP;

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
pub(crate) async fn records_changed(
    connection: &mut PgConnection,
    replaced: &[Record],
    added: &[Record],
) -> Result<()> {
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
pub(crate) async fn site_changed(connection: &mut PgConnection) -> Result<()> {
    Lock::Books.take(connection).await?;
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

    /// Ends when this program has changed a tariff or an agreement, so that its calls need not wait for the next look.
    pub async fn books_changed(&self) {
        self.books_changed.notified().await;
    }

    /// Prices some of the calls that wait. Returns whether there were any.
    pub async fn rate_some(&self) -> Result<bool> {
        let select = sqlx::query_scalar("SELECT EXISTS (SELECT FROM rating_queue) OR EXISTS (SELECT FROM reratings)");
        if !select.fetch_one(self.pool()).await? {
            return Ok(false);
        }
        let mut transaction = self.locked(Lock::Books).await?;
        crate::prefer_indexes(&mut transaction).await?;
        self.rate_queued(&mut transaction, None).await?;
        self.rerate_some(&mut transaction).await?;
        transaction.commit().await?;
        Ok(true)
    }

    /// Takes `Lock::Merges`, so that no record changes, with each price that of the record as it is stored.
    /// The caller holds `Lock::Books`.
    pub(crate) async fn hold_records_still(&self, connection: &mut PgConnection, operator: Option<&str>) -> Result<()> {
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
            crate::citus::settle(connection).await?;
            // A merge may move a record between the two reads of `load`, and then queues it again.
            let (records, mut gone) = (load(connection, &ids).await?, ids.iter().copied().collect::<HashSet<_>>());
            records.iter().for_each(|record| _ = gone.remove(&record.id));
            let select = sqlx::query_scalar(
                "SELECT * FROM unnest($1::uuid[]) EXCEPT SELECT id FROM call_index WHERE id = ANY($1)",
            );
            let gone: Vec<Uuid> = select.bind(Vec::from_iter(gone)).fetch_all(&mut *connection).await?;
            self.post(connection, &records, &gone, None).await?;
        }
        Ok(ids.len() >= CALLS_IN_A_STEP)
    }

    /// The next page is read while one is priced. That is safe only under `Lock::Books`: a record that changes
    /// meanwhile is queued, and so priced again afterwards.
    async fn rerate_some(&self, connection: &mut PgConnection) -> Result<()> {
        let next = sqlx::query(
            "SELECT * FROM reratings JOIN agreements ON id = agreement ORDER BY calls - calls_done, id LIMIT 1",
        );
        let Some(work) = next.fetch_optional(&mut *connection).await? else { return Ok(()) };
        let (agreement, from): (i32, _) = (work.try_get("agreement")?, time(&work, "done_until")?);
        let closed = agreements::closed_periods(connection, agreement).await?;
        let ahead = closed.into_iter().map(|closed| closed.period).find(|period| period.end > from);
        let stretch = Stretch {
            operator: work.try_get("operator")?,
            direction: work.try_get("direction")?,
            until: ahead.as_ref().map(|period| period.start),
        };
        let (mut records, mut done) = (stretch.page(connection, (from, work.try_get("done_id")?)).await?, 0);
        // The steps double, so that a small re-rating shows its progress too.
        let most = (work.try_get::<i64, _>("calls_done")?.unsigned_abs() as usize).min(CALLS_IN_A_RERATING_STEP);
        let last = loop {
            let last = records.get(CALLS_IN_A_STEP - 1).map(|last| (last.start(), last.id));
            done += records.len();
            let mut reading = JoinSet::new();
            if let Some(last) = last.filter(|_| done < most) {
                let (store, stretch) = (self.clone(), stretch.clone());
                reading.spawn(async move {
                    let mut snapshot = store.snapshot().await?;
                    crate::prefer_indexes(&mut snapshot).await?;
                    stretch.page(&mut snapshot, last).await
                });
            }
            if !records.is_empty() {
                self.post(connection, &records, &[], Some(agreement)).await?;
            }
            let Some(next) = reading.join_next().await else { break last };
            records = next.map_err(|crash| Error::Failed(crash.to_string()))??;
        };
        let query = match last.or(ahead.map(|period| (period.end, Uuid::nil()))) {
            None => sqlx::query("DELETE FROM reratings WHERE agreement = $1").bind(agreement),
            Some((until, id)) => {
                let update = "UPDATE reratings SET done_until = $2, done_id = $3, calls_done = least(calls, calls_done + $4) WHERE agreement = $1";
                sqlx::query(update).bind(agreement).bind(until.utc()).bind(id).bind(done as i64)
            }
        };
        query.execute(connection).await?;
        Ok(())
    }
}

/// An agreement's answered calls, up to its next closed month.
#[derive(Clone)]
struct Stretch {
    operator: String,
    direction: String,
    until: Option<Timestamp>,
}

impl Stretch {
    async fn page(&self, connection: &mut PgConnection, (start, id): (Timestamp, Uuid)) -> Result<Vec<Record>> {
        let select = format!(
            "SELECT {} FROM cdrs WHERE start_at >= $1 AND (start_at > $1 OR id > $2) AND ($3::timestamptz IS NULL OR start_at < $3)
             AND operator = $4 AND direction = $5 AND answered_at IS NOT NULL ORDER BY start_at, id LIMIT {CALLS_IN_A_STEP}",
            row::COLUMNS
        );
        let select = sqlx::query(&select).bind(start.utc()).bind(id).bind(self.until.map(Timestamp::utc));
        let rows = select.bind(&self.operator).bind(&self.direction).fetch_all(connection).await?;
        rows.iter().map(row::record).collect()
    }
}
