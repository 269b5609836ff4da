//! One step of pricing an agreement's calls again, in the order of time.
//!
//! One connection reads the calls, a second prices them, and a third writes. That is safe only under `Lock::Ledger`:
//! nobody else changes a price, and a record that changes meanwhile is queued, and so priced again afterwards.

use cdr::{Record, Timestamp};
use foldhash::HashSet;
use sqlx::Row;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use uuid::Uuid;

use super::agreements;
use super::ledger::Posting;
use super::rating::CALLS_IN_A_STEP as PAGE;
use crate::db::copy_out::{Packed, Reader};
use crate::db::{Error, Lock, Result, Store, time};
use crate::records::row;

/// Other changes to the books wait for one such step at most.
const MAX_CALLS: usize = 16 * PAGE;
/// Between two connections.
const PAGES_AHEAD: usize = 2;

/// A call's start and id.
type Place = (Timestamp, Uuid);

/// The first `most` of an agreement's answered calls after a place, up to its next closed month.
struct Stretch {
    operator: String,
    direction: String,
    after: Place,
    until: Option<Timestamp>,
    most: usize,
}

fn stopped<T>(_: T) -> Error {
    Error::Failed("a part of the re-rating has stopped".to_owned())
}

impl Stretch {
    async fn read(self, mut reader: Reader, pages: mpsc::Sender<Packed>) -> Result<()> {
        let Self { operator, direction, after: (start, id), until, most } = self;
        let select = format!(
            "SELECT {} FROM cdrs WHERE start_at >= $1 AND (start_at > $1 OR id > $2) AND ($3::timestamptz IS NULL OR start_at < $3)
             AND operator = $4 AND direction = $5 AND answered_at IS NOT NULL ORDER BY start_at, id LIMIT {most}",
            row::COLUMNS
        );
        let select = sqlx::query(&select).bind(start.utc()).bind(id).bind(until.map(Timestamp::utc));
        crate::db::prefer_indexes(reader.connection()).await?;
        reader.send_pages(select.bind(operator).bind(direction), PAGE, pages, |rows| rows).await
    }

    /// Returns the count of its calls, and the last one if more may follow.
    async fn price(self, store: Store, writer: mpsc::Sender<Posting>) -> Result<(usize, Option<Place>)> {
        let (mut snapshot, mut left) = (store.snapshot().await?, self.most);
        let (mut reading, (sender, mut pages)) = (JoinSet::new(), mpsc::channel(PAGES_AHEAD));
        reading.spawn(self.read(Reader::beside(&mut snapshot, &store).await?, sender));
        crate::db::prefer_indexes(&mut snapshot).await?;
        let (mut records, mut seen, mut last) = (Vec::new(), HashSet::default(), None);
        while let Some(page) = pages.recv().await.filter(|page| page.count() > 0) {
            records.resize_with(page.count(), Record::default);
            page.rows().zip(&mut records).try_for_each(|(row, record)| row::read(&row?, record))?;
            (left, last) = (left - page.count(), records.last().map(|last| (last.start(), last.id)));
            // Citus has no snapshot, so a call that moves can come twice. Its first price is not yet to be seen.
            records.retain(|record| seen.insert(record.id));
            if !records.is_empty() {
                writer.send(store.posting(&mut snapshot, &records, &[]).await?).await.map_err(stopped)?;
            }
        }
        outcome(reading).await.map(|()| (seen.len(), last.filter(|_| left == 0)))
    }
}

/// Of a set's only task. Unlike a bare task, one in a set ends when that is dropped.
async fn outcome<T: 'static>(mut task: JoinSet<Result<T>>) -> Result<T> {
    task.join_next().await.ok_or(()).map_err(stopped)?.map_err(stopped)?
}

impl Store {
    pub(super) async fn rerate_some(&self) -> Result<()> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        let connection = &mut *transaction;
        crate::db::prefer_indexes(connection).await?;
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
            after: (from, work.try_get("done_id")?),
            until: ahead.as_ref().map(|period| period.start),
            // The first steps are short, so that a small re-rating shows its progress too.
            most: (4 * work.try_get::<i64, _>("calls_done")?.unsigned_abs() as usize).clamp(PAGE, MAX_CALLS),
        };
        let (mut pricing, (writer, mut postings)) = (JoinSet::new(), mpsc::channel(PAGES_AHEAD));
        pricing.spawn(stretch.price(self.clone(), writer));
        while let Some(posting) = postings.recv().await {
            posting.write(connection, Some(agreement)).await?;
        }
        let (done, last) = outcome(pricing).await?;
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
