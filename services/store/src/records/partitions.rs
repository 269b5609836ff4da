//! One partition of `cdrs` and one of `evidence` for each UTC day, made on demand.

use std::collections::BTreeSet;

use cdr::{Record, Span, Timestamp};
use sqlx::Executor;

use crate::{Error, Lock, Result, Store};

const DAY: Span = Span::secs(86_400);
/// A transaction holds locks on each partition that it writes to.
const MAX_DAYS_IN_A_BATCH: usize = 1000;
/// 27 years.
const MAX_DAYS: i64 = 10_000;

impl Store {
    pub(super) async fn ensure_partitions(&self, records: &[Record]) -> Result<()> {
        let mut days: BTreeSet<Timestamp> = records.iter().map(|record| record.start().floor(DAY)).collect();
        if days.len() > MAX_DAYS_IN_A_BATCH {
            return Err(Error::Limit(format!(
                "the records lie in {} different days; send at most {MAX_DAYS_IN_A_BATCH} days at a time",
                days.len()
            )));
        }
        if let Ok(known) = self.days.lock() {
            days.retain(|day| !known.contains(day));
        }
        for day in days {
            self.ensure_partition(day).await?;
            self.days.lock().into_iter().for_each(|mut known| _ = known.insert(day));
        }
        Ok(())
    }

    async fn ensure_partition(&self, day: Timestamp) -> Result<()> {
        let name = day.utc().format("cdrs_%Y%m%d").to_string();
        let mut transaction = self.pool.begin().await?;
        Lock::Partitions.take(&mut transaction).await?;
        let survey = sqlx::query_as(
            "SELECT count(*), count(*) FILTER (WHERE relname = $1) > 0
             FROM pg_inherits JOIN pg_class ON pg_class.oid = inhrelid WHERE inhparent = 'cdrs'::regclass",
        );
        match survey.bind(&name).fetch_one(&mut *transaction).await? {
            (_, true) => return Ok(()),
            (MAX_DAYS.., _) => {
                return Err(Error::Limit(format!(
                    "records of {MAX_DAYS} different days are stored, which is the limit"
                )));
            }
            _ => {}
        }
        // Attaching, unlike CREATE TABLE … PARTITION OF, does not wait for a long export to end.
        let end = day.utc() + chrono::Days::new(1);
        for table in ["cdrs", "evidence"] {
            let name = name.replace("cdrs", table);
            let statements = format!(
                "CREATE TABLE {name} (LIKE {table} INCLUDING DEFAULTS INCLUDING STORAGE);
                 ALTER TABLE {table} ATTACH PARTITION {name} FOR VALUES FROM ('{day}') TO ('{}')",
                end.to_rfc3339()
            );
            transaction.execute(&*statements).await?;
        }
        Ok(transaction.commit().await?)
    }
}
