//! One step of pricing an agreement's calls again, in the order of time.
//!
//! A second connection reads and prices the pages while the first writes them. That is safe only under `Lock::Books`:
//! nobody else changes a price, and a record that changes meanwhile is queued, and so priced again afterwards.

use cdr::{Record, Timestamp};
use foldhash::HashSet;
use sqlx::{PgConnection, Row};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use uuid::Uuid;

use super::agreements;
use super::ledger::Posting;
use super::rating::CALLS_IN_A_STEP as PAGE;
use crate::records::row;
use crate::{Error, Lock, Result, Store, time};

/// Other changes to the books wait for one such step at most.
const MAX_CALLS: usize = 16 * PAGE;

/// A call's start and id.
type Place = (Timestamp, Uuid);

/// An agreement's answered calls, up to its next closed month.
struct Stretch {
    operator: String,
    direction: String,
    until: Option<Timestamp>,
}

impl Stretch {
    async fn page(&self, connection: &mut PgConnection, (start, id): Place) -> Result<Vec<Record>> {
        let select = format!(
            "SELECT {} FROM cdrs WHERE start_at >= $1 AND (start_at > $1 OR id > $2) AND ($3::timestamptz IS NULL OR start_at < $3)
             AND operator = $4 AND direction = $5 AND answered_at IS NOT NULL ORDER BY start_at, id LIMIT {PAGE}",
            row::COLUMNS
        );
        let select = sqlx::query(&select).bind(start.utc()).bind(id).bind(self.until.map(Timestamp::utc));
        let rows = select.bind(&self.operator).bind(&self.direction).fetch_all(connection).await?;
        rows.iter().map(row::record).collect()
    }

    /// Sends pages until they have held `enough` calls. Returns their count, and the last call unless the stretch has ended.
    async fn price(
        self,
        store: Store,
        mut after: Place,
        enough: usize,
        writer: mpsc::Sender<Posting>,
    ) -> Result<(usize, Option<Place>)> {
        let (mut snapshot, mut seen) = (store.snapshot().await?, HashSet::default());
        crate::prefer_indexes(&mut snapshot).await?;
        loop {
            let mut records = self.page(&mut snapshot, after).await?;
            let last = records.get(PAGE - 1).map(|last| (last.start(), last.id));
            // Citus has no snapshot, so a call that moves can come twice. Its first price is not yet to be seen.
            records.retain(|record| seen.insert(record.id));
            if !records.is_empty() {
                let posting = store.posting(&mut snapshot, &records, &[]).await?;
                writer.send(posting).await.map_err(|_| Error::Failed("the writing has stopped".to_owned()))?;
            }
            match last {
                Some(last) if seen.len() < enough => after = last,
                _ => return Ok((seen.len(), last)),
            }
        }
    }
}

impl Store {
    pub(super) async fn rerate_some(&self) -> Result<()> {
        let mut transaction = self.locked(Lock::Books).await?;
        let connection = &mut *transaction;
        crate::prefer_indexes(connection).await?;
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
        // The first steps are short, so that a small re-rating shows its progress too.
        let enough = (4 * work.try_get::<i64, _>("calls_done")?.unsigned_abs() as usize).min(MAX_CALLS);
        let (mut pricing, (writer, mut postings)) = (JoinSet::new(), mpsc::channel(2));
        pricing.spawn(stretch.price(self.clone(), (from, work.try_get("done_id")?), enough, writer));
        while let Some(posting) = postings.recv().await {
            posting.write(connection, Some(agreement)).await?;
        }
        let Some(Ok(priced)) = pricing.join_next().await else {
            return Err(Error::Failed("the pricing has crashed".to_owned()));
        };
        let (done, last) = priced?;
        let query = match last.or(ahead.map(|period| (period.end, Uuid::nil()))) {
            None => sqlx::query("DELETE FROM reratings WHERE agreement = $1").bind(agreement),
            Some((until, id)) => {
                let update = "UPDATE reratings SET done_until = $2, done_id = $3, calls_done = least(calls, calls_done + $4) WHERE agreement = $1";
                sqlx::query(update).bind(agreement).bind(until.utc()).bind(id).bind(done as i64)
            }
        };
        query.execute(connection).await?;
        Ok(transaction.commit().await?)
    }
}
