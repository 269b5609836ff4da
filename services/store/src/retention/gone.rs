//! The UTC days whose records have left the database, either past their retention or for the archive.

use std::collections::BTreeSet;
use std::ops::Range;

use cdr::Timestamp;
use chrono::NaiveDate;

use crate::db::{Connection, DAY, Result};

/// This is "trnd" in ASCII. Each day has an advisory lock of its own, under its number.
const DAY_LOCKS: i32 = 0x7472_6e64;

async fn days(connection: &mut Connection, period: &Range<Timestamp>, condition: &str) -> Result<Vec<NaiveDate>> {
    let select = format!(
        "SELECT (day_at AT TIME ZONE 'UTC')::date FROM expired_days WHERE kind = 'records' AND day_at >= $1 AND day_at < $2 {condition} ORDER BY 1"
    );
    let select = sqlx::query_scalar(&select).bind(period.start.floor(DAY).utc()).bind(period.end.utc());
    Ok(select.fetch_all(connection).await?)
}

/// The days that touch `period` and are gone for either reason.
pub async fn gone_days(connection: &mut Connection, period: &Range<Timestamp>) -> Result<Vec<NaiveDate>> {
    days(connection, period, "").await
}

/// The days that touch `period` and are gone for good.
pub async fn expired_days(connection: &mut Connection, period: &Range<Timestamp>) -> Result<Vec<NaiveDate>> {
    days(connection, period, "AND day_at NOT IN (TABLE archived_days)").await
}

/// Whether the day has ever left for the archive. It may be back.
pub async fn was_archived(connection: &mut Connection, day: Timestamp) -> Result<bool> {
    let select = sqlx::query_scalar("SELECT EXISTS (SELECT FROM archived_days WHERE day_at = $1)");
    Ok(select.bind(day.utc()).fetch_one(connection).await?)
}

/// No record of this day changes until the transaction ends. Those of all other days still can.
pub async fn freeze_day(transaction: &mut Connection, day: NaiveDate) -> Result<()> {
    let lock = sqlx::query("SELECT pg_advisory_xact_lock($1, $2)").bind(DAY_LOCKS).bind(day.to_epoch_days());
    lock.execute(transaction).await?;
    Ok(())
}

/// Keeps these days from being frozen until the transaction ends. Returns `false` if one of them is frozen now.
pub async fn try_share_days(transaction: &mut Connection, days: &BTreeSet<NaiveDate>) -> Result<bool> {
    let share =
        sqlx::query_scalar("SELECT bool_and(pg_try_advisory_xact_lock_shared($1, day)) FROM unnest($2::int[]) AS day");
    let numbers: Vec<i32> = days.iter().map(NaiveDate::to_epoch_days).collect();
    Ok(share.bind(DAY_LOCKS).bind(numbers).fetch_one(transaction).await?)
}
