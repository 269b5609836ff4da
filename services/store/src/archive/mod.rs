//! The database's side of the archive: which months are in it, and how days leave for it and come back.
//!
//! A month is what is written, and a UTC day is what leaves. A day at a month's edge needs both of its months.

mod leaving;
mod reading;
mod returning;

use std::ops::Range;

use billing::Month;
use cdr::Timestamp;
use chrono::NaiveDate;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};

pub use leaving::Contents;
pub use reading::{ArchivedCall, Reading};
pub use returning::Return;

use crate::audit::{self, AuditEntry};
use crate::db::DAY;
use crate::db::QUARTER;
use crate::db::{Error, Lock, Result, Store, json, storable, storable_json};
use crate::seals::Seal;

pub(crate) fn midnight(day: NaiveDate) -> Timestamp {
    Timestamp::of_local(day.into(), chrono_tz::UTC)
}

/// Whether the day has ever left for the archive. It may be back.
pub(crate) async fn has_taken(connection: &mut PgConnection, day: Timestamp) -> Result<bool> {
    let select = sqlx::query_scalar("SELECT EXISTS (SELECT FROM archived_days WHERE day_at = $1)");
    Ok(select.bind(day.utc()).fetch_one(connection).await?)
}

/// The days that are away, and that had calls within `period`: of one operator, or of any. The roll-ups still tell.
pub async fn days_within(
    connection: &mut PgConnection,
    period: &Range<Timestamp>,
    operator: Option<&str>,
) -> Result<Vec<NaiveDate>> {
    let select = sqlx::query(
        "SELECT day_at FROM archived_days JOIN expired_days USING (day_at) WHERE kind = 'records' AND day_at >= $1 AND day_at < $2 ORDER BY 1",
    );
    let mut days = Vec::new();
    for row in select.bind(period.start.floor(DAY).utc()).bind(period.end.utc()).fetch_all(&mut *connection).await? {
        let day = crate::db::time(&row, "day_at")?;
        let (from, to) = (day.max(period.start.floor(QUARTER)), period.end.min(day + DAY));
        let any = sqlx::query(
            "SELECT 1 FROM rollups WHERE quarter >= $1 AND quarter < $2 AND attempts > 0 AND ($3::text IS NULL OR operator = $3) LIMIT 1",
        );
        let any = any.bind(from.utc()).bind(to.utc()).bind(operator.map(storable));
        if (operator.is_none() && to - from == DAY) || any.fetch_optional(&mut *connection).await?.is_some() {
            days.push(day.utc().date_naive());
        }
    }
    Ok(days)
}

/// For work that would give a partial result without these days.
pub fn refuse(archived: &[NaiveDate]) -> Result<()> {
    let days = match archived {
        [] => return Ok(()),
        [day] => format!("of {day}"),
        [first, .., last] => format!("from {first} to {last}"),
    };
    Err(Error::Refused(format!(
        "this needs the records {days} (UTC), which are archived; leave those days out, or have an admin run trunkmeter archive restore"
    )))
}

/// Held while the archive is being worked on.
pub struct Turn {
    _lock: sqlx::Transaction<'static, sqlx::Postgres>,
}

impl Store {
    /// Waits for any other command on the archive to end.
    pub async fn archive_turn(&self) -> Result<Turn> {
        Ok(Turn { _lock: self.locked(Lock::Archive).await? })
    }

    /// The UTC days with calls of `period` whose records are in the archive alone.
    pub async fn archived_days(&self, period: &Range<Timestamp>) -> Result<Vec<NaiveDate>> {
        days_within(&mut *self.pool().acquire().await?, period, None).await
    }

    /// Each month's location and manifest, the earliest first.
    pub async fn archives<Manifest: DeserializeOwned>(&self) -> Result<Vec<(String, Manifest)>> {
        let rows = sqlx::query("SELECT * FROM archives ORDER BY month").fetch_all(self.pool()).await?;
        rows.iter().map(|row: &PgRow| Ok((row.try_get("location")?, json(row, "manifest")?))).collect()
    }

    /// Once it has been read back.
    pub async fn note_archive(
        &self,
        month: Month,
        location: &str,
        manifest: &(impl Serialize + Sync),
        entry: &AuditEntry,
    ) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        let upsert = sqlx::query(
            "INSERT INTO archives VALUES ($1, $2, $3) ON CONFLICT (month) DO UPDATE SET location = $2, manifest = $3",
        );
        let upsert = upsert.bind(month.first_day()).bind(storable(location)).bind(storable_json(manifest)?);
        upsert.execute(&mut *transaction).await?;
        audit::append(&mut transaction, entry).await?;
        Ok(transaction.commit().await?)
    }

    /// Fails unless the month is closed for every operator that has an agreement and calls in it.
    pub async fn seals_for_archive(&self, month: Month) -> Result<Vec<Seal>> {
        let (period, mut seals) = (month.period(self.site().await?.timezone()), Vec::new());
        seals.extend(self.sealed_months().await?.into_iter().filter(|own| own.1 == month).filter_map(|own| own.2));
        seals.sort_by_key(|seal| seal.number);
        let select = sqlx::query_scalar(
            "SELECT DISTINCT operator FROM rollups WHERE quarter >= $1 AND quarter < $2 AND attempts > 0 ORDER BY 1",
        );
        let select = select.bind(period.start.utc()).bind(period.end.utc());
        let (mut open, agreements): (Vec<String>, _) = (select.fetch_all(self.pool()).await?, self.agreements().await?);
        open.retain(|code| {
            agreements.iter().any(|it| it.operator == *code) && !seals.iter().any(|it| it.operator == *code)
        });
        match (&open[..], &seals[..]) {
            ([], [_, ..]) => Ok(seals),
            ([], []) => Err(Error::Refused(format!("{} is closed for nobody; close it first", month.name()))),
            _ => Err(Error::Refused(format!("{} is still open for {}; close it first", month.name(), open.join(", ")))),
        }
    }
}
