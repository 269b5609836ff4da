//! Making the partitions that a batch needs.

use std::collections::{BTreeSet, HashSet};
use std::sync::{Mutex, PoisonError};

use cdr::{Record, Timestamp};

use crate::db::partitions::{self, PARTITIONED};
use crate::db::{DAY, Error, Result, Store};

/// A transaction holds locks on each partition that it writes to.
const MAX_DAYS_IN_A_BATCH: usize = 1000;
/// This is 27 years.
const MAX_DAYS: i64 = 10_000;

/// The days that are known to have a partition.
#[derive(Default)]
struct KnownDays(Mutex<HashSet<Timestamp>>);

/// A merge takes its start from one of the versions, so the days of their starts and answers are all that it can need.
pub async fn ensure(store: &Store, records: &[Record]) -> Result<()> {
    let answers = records.iter().flat_map(|record| &record.detail.timings).filter_map(|timing| timing.answered_at);
    let mut days: BTreeSet<Timestamp> =
        records.iter().map(Record::start).chain(answers).map(|at| at.floor(DAY)).collect();
    if days.len() > MAX_DAYS_IN_A_BATCH {
        return Err(Error::Limit(format!(
            "the records lie in {} different days; send at most {MAX_DAYS_IN_A_BATCH} days at a time",
            days.len()
        )));
    }
    if let Ok(known) = store.cache::<KnownDays>().0.lock() {
        days.retain(|day| !known.contains(day));
    }
    for day in days {
        ensure_day(store, day).await?;
        store.cache::<KnownDays>().0.lock().unwrap_or_else(PoisonError::into_inner).insert(day);
    }
    Ok(())
}

/// A day whose records have expired gets no new partition.
async fn ensure_day(store: &Store, day: Timestamp) -> Result<()> {
    let mut transaction = partitions::lock(store).await?;
    let select = sqlx::query_as(
        "SELECT count(*), count(*) FILTER (WHERE relname = $1) > 0 OR EXISTS (SELECT FROM expired_days WHERE (kind, day_at) = ('records', $2))
         FROM pg_inherits JOIN pg_class ON pg_class.oid = inhrelid WHERE inhparent = 'cdrs'::regclass",
    );
    let select = select.bind(partitions::name("cdrs", day)).bind(day.utc());
    let (stored_days, is_known): (i64, bool) = select.fetch_one(&mut *transaction).await?;
    if is_known {
        return Ok(());
    }
    if stored_days >= MAX_DAYS {
        return Err(Error::Limit(format!("records of {MAX_DAYS} different days are stored, which is the limit")));
    }
    for table in PARTITIONED {
        partitions::attach(&mut transaction, table, day).await?;
    }
    Ok(transaction.commit().await?)
}
