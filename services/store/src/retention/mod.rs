//! Retention: which UTC days have expired, and which would but are held.

mod dropping;
mod gone;
pub(crate) mod holds;

use std::ops::Range;

use cdr::{Span, Timestamp};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use sqlx::PgConnection;
use utoipa::ToSchema;

pub(crate) use gone::{admit, expired_days, freeze, gone_days};

use crate::db::DAY;
use crate::db::{Error, Lock, Result, Store, settings};

const SETTING: &str = "retention";
const MAX_DAYS: u16 = 36_500;

cdr::words! {
    /// What has a retention of its own.
    Kept {
        Evidence = "evidence",
        Records = "records",
        Rollups = "rollups",
    }
}

/// For how many days after a UTC day's end each thing is kept. Null keeps it for good.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Retention {
    /// The SIP messages. They go with their records at the latest.
    pub evidence_days: Option<u16>,
    /// The records and their prices. Statements, invoices and seals stay.
    pub records_days: Option<u16>,
    /// The quarter-hour sums behind the charts, which hold no numbers.
    pub rollups_days: Option<u16>,
    /// Let calls expire that nothing bills, because they have no agreement or no price.
    pub include_unbilled: bool,
}

impl Retention {
    fn days(&self, kept: Kept) -> Option<u16> {
        match kept {
            Kept::Evidence => self.evidence_days,
            Kept::Records => self.records_days,
            Kept::Rollups => self.rollups_days,
        }
    }

    pub fn check(&self) -> Result<(), String> {
        if let Some(kept) =
            Kept::ALL.iter().find(|&&kept| self.days(kept).is_some_and(|days| !(1..=MAX_DAYS).contains(&days)))
        {
            return Err(format!("{}_days must be from 1 to {MAX_DAYS}, or null to keep them", kept.as_str()));
        } else if self.rollups_days.is_some_and(|sums| self.records_days.is_none_or(|records| records > sums)) {
            return Err("rollups_days must be at least records_days: the sums have to outlast their records".to_owned());
        }
        Ok(())
    }
}

/// A run of UTC days.
#[derive(Debug, PartialEq, Serialize, ToSchema)]
pub struct DayRun {
    pub what: Kept,
    pub first: NaiveDate,
    pub last: NaiveDate,
    /// Those of them that have records.
    pub days: u32,
    /// Why they stay although they are old enough.
    pub held_because: Option<String>,
}

fn runs(days: impl IntoIterator<Item = (Kept, Timestamp, Option<String>)>) -> Vec<DayRun> {
    let mut runs: Vec<DayRun> = Vec::new();
    for (what, day, held_because) in days {
        let day = day.utc().date_naive();
        match runs.last_mut().filter(|run| (run.what, &run.held_because) == (what, &held_because)) {
            Some(run) => (run.last, run.days) = (day, run.days + 1),
            None => runs.push(DayRun { what, first: day, last: day, days: 1, held_because }),
        }
    }
    runs
}

/// The days that are old enough, the oldest first, each with what holds it.
async fn due(
    connection: &mut PgConnection,
    retention: &Retention,
    kept: Kept,
    now: Timestamp,
) -> Result<Vec<(Timestamp, Option<String>)>> {
    let Some(days) = retention.days(kept) else { return Ok(Vec::new()) };
    let source = match kept {
        Kept::Rollups => {
            "SELECT day_at FROM expired_days WHERE kind = 'records' AND is_dropped EXCEPT TABLE archived_days"
        }
        _ => {
            "SELECT to_date(right(relname, 8), 'YYYYMMDD')::timestamp AT TIME ZONE 'UTC' AS day_at
             FROM pg_inherits JOIN pg_class ON pg_class.oid = inhrelid WHERE inhparent = 'cdrs'::regclass"
        }
    };
    // Else the planner may try the condition on the names of all tables.
    let select = format!(
        "WITH days AS MATERIALIZED ({source}) SELECT day_at FROM days WHERE day_at <= $1 AND day_at NOT IN (SELECT day_at FROM expired_days WHERE kind = $2) ORDER BY 1"
    );
    let limit = now - Span::secs(86_400 * (i64::from(days) + 1));
    let mut found = Vec::new();
    for row in sqlx::query(&select).bind(limit.utc()).bind(kept.as_str()).fetch_all(&mut *connection).await? {
        let day = crate::db::time(&row, "day_at")?;
        found.push((day, hold(connection, retention, kept, day).await?));
    }
    Ok(found)
}

async fn hold(
    connection: &mut PgConnection,
    retention: &Retention,
    kept: Kept,
    day: Timestamp,
) -> Result<Option<String>> {
    if crate::archive::has_taken(connection, day).await? {
        return Ok(Some("It was restored from the archive, and stays until it is archived again.".to_owned()));
    }
    if kept == Kept::Rollups { Ok(None) } else { holds::of(connection, day, retention.include_unbilled).await }
}

impl Store {
    pub async fn retention(&self) -> Result<Retention> {
        settings::read(&mut *self.pool().acquire().await?, SETTING).await
    }

    pub async fn set_retention(&self, retention: &Retention) -> Result<()> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        settings::write(&mut transaction, SETTING, retention).await?;
        Ok(transaction.commit().await?)
    }

    /// What this retention would take now, and what it would have to leave.
    pub async fn plan_retention(&self, retention: &Retention, now: Timestamp) -> Result<Vec<DayRun>> {
        let (mut snapshot, mut days) = (self.snapshot().await?, Vec::new());
        for &kept in Kept::ALL {
            let mut found = due(&mut snapshot, retention, kept, now).await?;
            if kept == Kept::Rollups {
                let following = Retention { records_days: retention.rollups_days, ..*retention };
                found.extend(due(&mut snapshot, &following, Kept::Records, now).await?);
            }
            days.extend(found.into_iter().map(|(day, hold)| (kept, day, hold)));
        }
        Ok(runs(days))
    }

    /// What has expired so far.
    pub async fn expired_runs(&self) -> Result<Vec<DayRun>> {
        let rows = sqlx::query(
            "SELECT * FROM expired_days WHERE kind <> 'records' OR day_at NOT IN (TABLE archived_days) ORDER BY kind, day_at",
        );
        let rows = rows.fetch_all(self.pool()).await?;
        let days = rows
            .iter()
            .map(|row| Ok((crate::db::word(row, "kind", Kept::from_word)?, crate::db::time(row, "day_at")?, None)));
        Ok(runs(days.collect::<Result<Vec<_>>>()?))
    }

    pub async fn expired_days(&self, period: &Range<Timestamp>) -> Result<Vec<NaiveDate>> {
        expired_days(&mut *self.pool().acquire().await?, period).await
    }

    /// For work that would give a wrong result without every record of `period`.
    pub async fn require_records(&self, period: &Range<Timestamp>) -> Result<()> {
        crate::archive::refuse(&self.archived_days(period).await?)?;
        let expired = self.expired_days(period).await?;
        expired.first().zip(expired.last()).map_or(Ok(()), |(first, last)| {
            Err(Error::Refused(format!(
                "this needs the records from {first} to {last} (UTC), which are past their retention"
            )))
        })
    }

    pub async fn has_expired_evidence(&self, start: Timestamp) -> Result<bool> {
        let select =
            sqlx::query_scalar("SELECT EXISTS (SELECT FROM expired_days WHERE kind = 'evidence' AND day_at = $1)");
        Ok(select.bind(start.floor(DAY).utc()).fetch_one(self.pool()).await?)
    }
}
