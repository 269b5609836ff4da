//! One partition of `cdrs` and one of `evidence` for each UTC day, made on demand.

use std::collections::BTreeSet;

use cdr::{Record, Timestamp};
use sqlx::{PgConnection, Postgres, Transaction};

use crate::db::{DAY, Error, Lock, Result, Store};

pub(crate) const PARTITIONED: [&str; 2] = ["cdrs", "evidence"];
/// A transaction holds locks on each partition that it writes to.
const MAX_DAYS_IN_A_BATCH: usize = 1000;
/// 27 years.
const MAX_DAYS: i64 = 10_000;

/// The days that are known to have a partition.
#[derive(Default)]
struct KnownDays(std::sync::Mutex<std::collections::HashSet<Timestamp>>);

impl Store {
    pub(crate) async fn lock_partitions(&self) -> Result<Transaction<'static, Postgres>> {
        let mut transaction = self.pool().begin().await?;
        if crate::db::citus::is_installed(&mut transaction).await? {
            // There attaching and a batch each lock the shards in no order, and so could wait for each other.
            Lock::Merges.take(&mut transaction).await?;
        }
        Lock::Partitions.take(&mut transaction).await?;
        Ok(transaction)
    }

    pub(super) async fn ensure_partitions(&self, records: &[Record]) -> Result<()> {
        let answers = records.iter().flat_map(|record| &record.detail.timings).filter_map(|timing| timing.answered_at);
        let mut days: BTreeSet<Timestamp> =
            records.iter().map(Record::start).chain(answers).map(|at| at.floor(DAY)).collect();
        if days.len() > MAX_DAYS_IN_A_BATCH {
            return Err(Error::Limit(format!(
                "the records lie in {} different days; send at most {MAX_DAYS_IN_A_BATCH} days at a time",
                days.len()
            )));
        }
        if let Ok(known) = self.cache::<KnownDays>().0.lock() {
            days.retain(|day| !known.contains(day));
        }
        for day in days {
            self.ensure_partition(day).await?;
            self.cache::<KnownDays>().0.lock().into_iter().for_each(|mut known| _ = known.insert(day));
        }
        Ok(())
    }

    async fn ensure_partition(&self, day: Timestamp) -> Result<()> {
        let name = day.utc().format("cdrs_%Y%m%d").to_string();
        let mut transaction = self.lock_partitions().await?;
        let survey = sqlx::query_as(
            "SELECT count(*), count(*) FILTER (WHERE relname = $1) > 0 OR EXISTS (SELECT FROM expired_days WHERE (kind, day_at) = ('records', $2))
             FROM pg_inherits JOIN pg_class ON pg_class.oid = inhrelid WHERE inhparent = 'cdrs'::regclass",
        );
        match survey.bind(&name).bind(day.utc()).fetch_one(&mut *transaction).await? {
            (_, true) => return Ok(()),
            (MAX_DAYS.., _) => {
                return Err(Error::Limit(format!(
                    "records of {MAX_DAYS} different days are stored, which is the limit"
                )));
            }
            _ => {}
        }
        for table in PARTITIONED {
            attach(&mut transaction, table, day).await?;
        }
        Ok(transaction.commit().await?)
    }
}

/// Attaching, unlike `CREATE TABLE … PARTITION OF`, does not wait for a long export to end.
pub(crate) async fn attach(connection: &mut PgConnection, table: &str, day: Timestamp) -> Result<()> {
    let (name, end) = (day.utc().format("%Y%m%d"), (day.utc() + chrono::Days::new(1)).to_rfc3339());
    let statements = format!(
        "CREATE TABLE {table}_{name} (LIKE {table} INCLUDING DEFAULTS INCLUDING STORAGE);
         ALTER TABLE {table} ATTACH PARTITION {table}_{name} FOR VALUES FROM ('{day}') TO ('{end}')"
    );
    crate::db::migrations::run_script(connection, &statements).await
}
