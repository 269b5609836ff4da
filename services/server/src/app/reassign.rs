//! Assigning the stored records again after the site file has changed. Each step is one transaction, so the work goes
//! on after a restart.

use cdr::Record;
use store::site::{self, reassignment};
use store::{Cursor, Lock, Store};

use super::{Result, ingest};

/// Probes wait while a step runs, so it is short.
const CALLS_IN_A_STEP: usize = 2000;

/// Assigns some of the records that wait. Returns whether there were any.
pub async fn step(store: &Store) -> Result<bool> {
    if site::pending(&mut *store.connection().await?).await?.is_none() {
        return Ok(false);
    }
    let mut transaction = store.locked(Lock::Merges).await?;
    let connection = &mut *transaction;
    store::db::prefer_indexes(connection).await?;
    // Another server may have finished while this one waited for the lock.
    let Some(cursor) = reassignment::cursor(connection).await? else { return Ok(false) };
    let records = store::records::after(connection, cursor, CALLS_IN_A_STEP).await?;
    match records.get(CALLS_IN_A_STEP - 1) {
        Some(last) => reassignment::advance(connection, Cursor(last.start(), last.id), CALLS_IN_A_STEP).await?,
        None => reassignment::finish(connection).await?,
    }
    let history = site::history(store, connection).await?;
    let closed = site::closed_periods(connection).await?;
    let change = |old: Record| {
        let mut new = old.clone();
        history.assign(&mut new, true);
        (new != old && !closed.forbid_move(&old, &new)).then_some((old, new))
    };
    let (replaced, added): (Vec<_>, Vec<_>) = records.into_iter().filter_map(change).unzip();
    ingest::replace(connection, &replaced, added).await?;
    transaction.commit().await?;
    Ok(true)
}
