//! Pricing an agreement's open months again, in the order of time.
//!
//! One connection reads the calls, a second prices them, and a third writes. That is safe only under `Lock::Ledger`:
//! nobody else changes a price, and a record that changes meanwhile is queued, and so priced again afterwards.

use std::collections::HashSet;

use billing::ledger::amendments::Repricing;
use billing::ledger::posting::Posting;
use billing::ledger::{AgreementId, StoredAgreement};
use cdr::Timestamp;
use store::ledger::postings::{self, Scope};
use store::ledger::queue::{self, CALLS_IN_A_STEP as PAGE};
use store::ledger::{agreements, reratings, unrated};
use store::records::answered::{AnsweredCalls, Interval};
use store::{Connection, Cursor, Lock, Store};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use uuid::Uuid;

use super::{Error, Result, rate_calls};

/// Other changes to the ledger wait for at most this many calls.
const MAX_CALLS: usize = 16 * PAGE;
const PAGES_AHEAD: usize = 2;

/// The caller holds `Lock::Ledger`. Of closed months, only the calls that had no price at the closing can change.
pub async fn start(transaction: &mut Connection, agreement: &StoredAgreement, repricing: &Repricing) -> Result<()> {
    let from = reratings::start(transaction, agreement, repricing).await?;
    let ids = unrated::in_closed_months(transaction, agreement.id, from).await?;
    queue::add(transaction, &agreement.operator, agreement.direction, &ids).await
}

/// Every agreement follows the site's time zone, peak hours, holidays and origins.
pub async fn site_changed(transaction: &mut Connection) -> Result<()> {
    Lock::Ledger.take(transaction).await?;
    let repricing = Repricing { from: Timestamp::MIN, reason: "the site file has changed".to_owned() };
    for agreement in agreements::list(transaction, None).await? {
        start(transaction, &agreement, &repricing).await?;
    }
    Ok(())
}

fn stopped<T>(_: T) -> Error {
    Error::Failed("a part of the re-rating has stopped".to_owned())
}

/// Returns the count of the calls, and the last one if more may follow.
async fn price(
    store: Store,
    agreement: AgreementId,
    interval: Interval,
    writer: mpsc::Sender<(Scope, Posting)>,
) -> Result<(usize, Option<Cursor>)> {
    let mut snapshot = store.snapshot().await?;
    let mut left = interval.limit;
    let mut calls = AnsweredCalls::open(&store, &mut snapshot, interval, PAGE).await?;
    store::db::prefer_indexes(&mut snapshot).await?;
    let mut seen = HashSet::new();
    let mut last = None;
    while let Some(records) = calls.next().await? {
        left -= records.len();
        last = records.last().map(|last| Cursor(last.start(), last.id));
        // Citus has no snapshot, so a call that moves can come twice. Its first price is not yet to be seen.
        records.retain(|record| seen.insert(record.id));
        let Some((first, latest)) = records.first().zip(records.last()) else { continue };
        let (scope, posting) = rate_calls::decide(&store, &mut snapshot, records, &[]).await?;
        let scope = Scope { interval: Some((agreement, first.start()..=latest.start())), ..scope };
        writer.send((scope, posting)).await.map_err(stopped)?;
    }
    Ok((seen.len(), last.filter(|_| left == 0)))
}

/// Prices the next calls of one agreement, up to its next closed month.
pub(super) async fn step(store: &Store) -> Result<()> {
    let mut transaction = store.locked(Lock::Ledger).await?;
    store::db::prefer_indexes(&mut transaction).await?;
    let Some(work) = reratings::next(&mut transaction).await? else { return Ok(()) };
    let after = work.cursor();
    let closed = agreements::closed_periods(&mut transaction, work.agreement).await?;
    let next_closed = closed.into_iter().map(|closed| closed.period).find(|period| period.end > after.0);
    let interval = Interval {
        operator: work.operator,
        direction: work.direction,
        after,
        until: next_closed.as_ref().map(|period| period.start),
        // The first steps are short, so that a small re-rating shows its progress too.
        limit: (4 * work.calls_done.unsigned_abs() as usize).clamp(PAGE, MAX_CALLS),
    };
    let (writer, mut pages) = mpsc::channel(PAGES_AHEAD);
    // Unlike a bare task, one in a set ends when that is dropped.
    let mut pricing = JoinSet::new();
    pricing.spawn(price(store.clone(), work.agreement, interval, writer));
    while let Some((scope, posting)) = pages.recv().await {
        postings::write(&mut transaction, &scope, &posting).await?;
    }
    let (done, last) = pricing.join_next().await.ok_or(()).map_err(stopped)?.map_err(stopped)??;
    match last.or(next_closed.map(|period| Cursor(period.end, Uuid::nil()))) {
        Some(cursor) => reratings::advance(&mut transaction, work.agreement, cursor, done).await?,
        None => reratings::finish(&mut transaction, work.agreement).await?,
    }
    Ok(transaction.commit().await?)
}
