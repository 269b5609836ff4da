//! The database's side of the archive: which months are in it, and which days have left for it.
//!
//! A month is what is written, and a UTC day is what leaves. A day at a month's edge needs both of its months.

use std::ops::Range;

use billing::Month;
use cdr::Timestamp;
use chrono::NaiveDate;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::types::Json;

use crate::db::columns::Time;
use crate::db::partitions::{self, PARTITIONED, midnight};
use crate::db::{Connection, DAY, Error, QUARTER, Result, Store, storable, storable_json};

/// The days that are in the archive alone and had calls within `period`, of one operator or of any.
/// The roll-ups have stayed, and tell which those are.
pub async fn days_within(
    connection: &mut Connection,
    period: &Range<Timestamp>,
    operator: Option<&str>,
) -> Result<Vec<NaiveDate>> {
    let select = sqlx::query_scalar(
        "SELECT day_at FROM archived_days JOIN expired_days USING (day_at) WHERE kind = 'records' AND day_at >= $1 AND day_at < $2 ORDER BY 1",
    );
    let select = select.bind(period.start.floor(DAY).utc()).bind(period.end.utc());
    let archived: Vec<Time> = select.fetch_all(&mut *connection).await?;
    let mut days = Vec::new();
    for day in archived.into_iter().map(Timestamp::from) {
        let from = day.max(period.start.floor(QUARTER));
        let to = period.end.min(day + DAY);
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

/// Fails if there are any. It is for work that would give a partial result without these days.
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

/// Each month's location and manifest, the earliest first.
pub async fn months<Manifest>(connection: &mut Connection) -> Result<Vec<(String, Manifest)>>
where
    Manifest: DeserializeOwned + Send + Unpin + 'static,
{
    let select = sqlx::query_as("SELECT location, manifest FROM archives ORDER BY month");
    let rows: Vec<(String, Json<Manifest>)> = select.fetch_all(connection).await?;
    Ok(rows.into_iter().map(|(location, Json(manifest))| (location, manifest)).collect())
}

pub async fn save_month(
    connection: &mut Connection,
    month: Month,
    location: &str,
    manifest: &(impl Serialize + Sync),
) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO archives (month, location, manifest) VALUES ($1, $2, $3)
         ON CONFLICT (month) DO UPDATE SET location = $2, manifest = $3",
    );
    upsert.bind(month.first_day()).bind(storable(location)).bind(storable_json(manifest)?).execute(connection).await?;
    Ok(())
}

/// The operators that have an agreement, and calls in the period.
pub async fn billed_operators(connection: &mut Connection, period: &Range<Timestamp>) -> Result<Vec<String>> {
    let select = sqlx::query_scalar(
        "SELECT DISTINCT operator FROM rollups WHERE quarter >= $1 AND quarter < $2 AND attempts > 0 ORDER BY 1",
    );
    let select = select.bind(period.start.utc()).bind(period.end.utc());
    let mut operators: Vec<String> = select.fetch_all(&mut *connection).await?;
    let billed: Vec<String> = sqlx::query_scalar("SELECT operator FROM agreements").fetch_all(connection).await?;
    operators.retain(|operator| billed.contains(operator));
    Ok(operators)
}

/// Its rows are then dropped like those of a day that has expired.
pub async fn mark_archived(connection: &mut Connection, day: NaiveDate) -> Result<()> {
    for insert in [
        "INSERT INTO expired_days (kind, day_at) VALUES ('records', $1)",
        "INSERT INTO archived_days (day_at) VALUES ($1) ON CONFLICT DO NOTHING",
    ] {
        sqlx::query(insert).bind(midnight(day).utc()).execute(&mut *connection).await?;
    }
    Ok(())
}

/// Makes the partitions of a day that is about to come back.
pub async fn prepare_restore(store: &Store, day: NaiveDate) -> Result<()> {
    let mut transaction = partitions::lock(store).await?;
    let is_missing = sqlx::query_scalar("SELECT to_regclass($1) IS NULL").bind(partitions::name("cdrs", midnight(day)));
    if is_missing.fetch_one(&mut *transaction).await? {
        for table in PARTITIONED {
            partitions::attach(&mut transaction, table, midnight(day)).await?;
        }
    }
    Ok(transaction.commit().await?)
}

/// The day stays in `archived_days`, which keeps it from expiring.
pub async fn mark_restored(connection: &mut Connection, day: NaiveDate) -> Result<()> {
    let delete = sqlx::query("DELETE FROM expired_days WHERE kind = 'records' AND day_at = $1");
    delete.bind(midnight(day).utc()).execute(connection).await?;
    Ok(())
}
