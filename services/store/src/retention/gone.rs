//! The UTC days whose records have left the database: past their retention, or for the archive.

use std::collections::BTreeSet;
use std::ops::Range;

use cdr::{Record, Span, Timestamp};
use chrono::NaiveDate;
use sqlx::PgConnection;

use crate::archive;
use crate::db::DAY;
use crate::db::{Error, Result};

/// "trnd". Each day has a lock of its own, under its number.
const DAY_LOCKS: i32 = 0x7472_6e64;

async fn days(connection: &mut PgConnection, period: &Range<Timestamp>, condition: &str) -> Result<Vec<NaiveDate>> {
    let select = format!(
        "SELECT (day_at AT TIME ZONE 'UTC')::date FROM expired_days WHERE kind = 'records' AND day_at >= $1 AND day_at < $2 {condition} ORDER BY 1"
    );
    Ok(sqlx::query_scalar(&select)
        .bind(period.start.floor(DAY).utc())
        .bind(period.end.utc())
        .fetch_all(connection)
        .await?)
}

/// Those that touch `period`, for either reason.
pub(crate) async fn gone_days(connection: &mut PgConnection, period: &Range<Timestamp>) -> Result<Vec<NaiveDate>> {
    days(connection, period, "").await
}

/// Those that touch `period`, and are gone for good.
pub(crate) async fn expired_days(connection: &mut PgConnection, period: &Range<Timestamp>) -> Result<Vec<NaiveDate>> {
    days(connection, period, "AND day_at NOT IN (TABLE archived_days)").await
}

/// No record of this day changes until the transaction ends. Those of all other days still can.
pub(crate) async fn freeze(transaction: &mut PgConnection, day: NaiveDate) -> Result<()> {
    sqlx::query("SELECT pg_advisory_xact_lock($1, $2)")
        .bind(DAY_LOCKS)
        .bind(day.to_epoch_days())
        .execute(transaction)
        .await?;
    Ok(())
}

/// Fails unless these records may be written. Nothing says which calls a day had that is gone, so one that came again
/// would be billed twice.
pub(crate) async fn admit(transaction: &mut PgConnection, records: &[Record]) -> Result<()> {
    let own: BTreeSet<NaiveDate> = records.iter().map(|record| record.start().utc().date_naive()).collect();
    let Some((&first, &last)) = own.first().zip(own.last()) else { return Ok(()) };
    let share =
        sqlx::query_scalar("SELECT bool_and(pg_try_advisory_xact_lock_shared($1, day)) FROM unnest($2::int[]) AS day");
    let numbers: Vec<i32> = own.iter().map(NaiveDate::to_epoch_days).collect();
    if !share.bind(DAY_LOCKS).bind(numbers).fetch_one(&mut *transaction).await? {
        return Err(Error::Away("a day of these records is being archived".to_owned()));
    }
    let period = archive::midnight(first)..archive::midnight(last) + Span(1);
    let Some(day) = gone_days(transaction, &period).await?.into_iter().find(|day| own.contains(day)) else {
        return Ok(());
    };
    Err(Error::Limit(match archive::has_taken(transaction, archive::midnight(day)).await? {
        true => format!("the records of {day} (UTC) are archived, and no more are taken until their month is restored"),
        false => format!("the records of {day} (UTC) are past their retention, and no more are taken"),
    }))
}
