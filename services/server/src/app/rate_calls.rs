//! Pricing the calls that have come or changed. The queue is a table and each step is one transaction, so the work
//! goes on after a restart.

use std::collections::HashSet;

use billing::ledger::posting::{self, Posting};
use cdr::Record;
use store::ledger::agreements;
use store::ledger::postings::{self, Scope};
use store::ledger::queue::{self, CALLS_IN_A_STEP};
use store::{Connection, Lock, Store};
use uuid::Uuid;

use super::{Result, raters, rerate};

/// Prices some of the calls that wait, in the queue or in a re-rating. Returns whether there were any.
pub async fn step(store: &Store) -> Result<bool> {
    let (has_queue, has_reratings) = queue::has_work(&mut *store.connection().await?).await?;
    if has_queue {
        step_for(store, None).await?;
    }
    if has_reratings {
        rerate::step(store).await?;
    }
    Ok(has_queue || has_reratings)
}

/// One step of the queue in a transaction of its own, for one operator or for all. Returns whether more may wait.
pub async fn step_for(store: &Store, operator: Option<&str>) -> Result<bool> {
    let mut transaction = store.locked(Lock::Ledger).await?;
    store::db::prefer_indexes(&mut transaction).await?;
    let has_more = rate_queued(store, &mut transaction, operator).await?;
    transaction.commit().await?;
    Ok(has_more)
}

/// Takes `Lock::Merges`, so that no record changes, with each price that of the record as it is stored.
/// The caller holds `Lock::Ledger`.
pub async fn hold_records_still(store: &Store, transaction: &mut Connection, operator: Option<&str>) -> Result<()> {
    // Most of the queue is priced before the lock is taken, because ingest waits for that.
    while rate_queued(store, transaction, operator).await? {}
    Lock::Merges.take(transaction).await?;
    while rate_queued(store, transaction, operator).await? {}
    Ok(())
}

/// One step of the queue, for one operator or for all. Returns whether more may wait.
async fn rate_queued(store: &Store, transaction: &mut Connection, operator: Option<&str>) -> Result<bool> {
    let ids = queue::take(transaction, operator).await?;
    if ids.is_empty() {
        return Ok(false);
    }
    store::db::citus::await_commits(transaction).await?;
    let records = store::records::load(transaction, &ids).await?;
    let loaded: HashSet<Uuid> = records.iter().map(|record| record.id).collect();
    let missing: Vec<Uuid> = ids.iter().copied().filter(|id| !loaded.contains(id)).collect();
    // A merge may move a record between the two reads of `load`. It is then not gone, and the merge queues it again.
    let gone = store::records::as_of::gone(transaction, &missing).await?;
    let (scope, posting) = decide(store, transaction, &records, &gone).await?;
    postings::write(transaction, &scope, &posting).await?;
    Ok(ids.len() >= CALLS_IN_A_STEP)
}

/// It only reads. The records are the stored ones, each once, and `gone` are ids that have been merged into others.
pub(super) async fn decide(
    store: &Store,
    connection: &mut Connection,
    records: &[Record],
    gone: &[Uuid],
) -> Result<(Scope, Posting)> {
    let ids: Vec<Uuid> = records.iter().map(|record| record.id).chain(gone.iter().copied()).collect();
    let site = store::site::current(store, connection).await?;
    let agreements = agreements::list(connection, None).await?;
    let booked = postings::booked(connection, &agreements, &ids, records).await?;
    let mut priced = Vec::new();
    for (agreement, own) in posting::by_agreement(records, &agreements) {
        let starts = || own.iter().map(|record| record.start());
        let Some((first, last)) = starts().min().zip(starts().max()) else { continue };
        priced.push((raters::pricing(store, connection, agreement, &site, &(first..=last)).await?, own));
    }
    let scope = Scope { ids, interval: None, has_closed_months: !booked.closed_months.is_empty() };
    Ok((scope, posting::post(records, &priced, booked, &site, store::db::call_key)))
}
