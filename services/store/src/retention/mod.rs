//! Retention: its settings, and the UTC days that are old enough to expire or have expired.

mod dropping;
mod gone;
mod holds;

use cdr::Timestamp;
use model::retention::{Kept, Retention};
use sqlx::FromRow;

pub use dropping::drop_expired;
pub use gone::{expired_days, freeze_day, gone_days, try_share_days, was_archived};
pub use holds::hold;

use crate::db::columns::Time;
use crate::db::{Connection, DAY, Result, settings};

const SETTING: &str = "retention";

#[derive(FromRow)]
pub struct ExpiredDay {
    #[sqlx(try_from = "String")]
    pub kind: Kept,
    #[sqlx(try_from = "Time")]
    pub day_at: Timestamp,
}

pub async fn settings(connection: &mut Connection) -> Result<Retention> {
    settings::read(connection, SETTING).await
}

pub async fn save_settings(connection: &mut Connection, retention: &Retention) -> Result<()> {
    settings::write(connection, SETTING, retention).await
}

/// The days up to `last` that still have this kind of data, the oldest first. Roll-ups count only once their records
/// are gone for good.
pub async fn days_until(connection: &mut Connection, kept: Kept, last: Timestamp) -> Result<Vec<Timestamp>> {
    let source = match kept {
        Kept::Rollups => {
            "SELECT day_at FROM expired_days WHERE kind = 'records' AND is_dropped EXCEPT TABLE archived_days"
        }
        Kept::Records | Kept::Evidence => {
            "SELECT to_date(right(relname, 8), 'YYYYMMDD')::timestamp AT TIME ZONE 'UTC' AS day_at
             FROM pg_inherits JOIN pg_class ON pg_class.oid = inhrelid WHERE inhparent = 'cdrs'::regclass"
        }
    };
    // Without `MATERIALIZED`, the planner may try to read a date from the name of every table.
    let select = format!(
        "WITH days AS MATERIALIZED ({source}) SELECT day_at FROM days WHERE day_at <= $1 AND day_at NOT IN (SELECT day_at FROM expired_days WHERE kind = $2) ORDER BY 1"
    );
    let days: Vec<Time> =
        sqlx::query_scalar(&select).bind(last.utc()).bind(kept.as_str()).fetch_all(connection).await?;
    Ok(days.into_iter().map(Timestamp::from).collect())
}

/// Its rows stay until [`drop_expired`] runs. Returns whether it was not marked before.
pub async fn mark_expired(connection: &mut Connection, kept: Kept, day: Timestamp) -> Result<bool> {
    let insert = sqlx::query("INSERT INTO expired_days (kind, day_at) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    Ok(insert.bind(kept.as_str()).bind(day.utc()).execute(connection).await?.rows_affected() > 0)
}

/// All that has expired so far. The days that have left for the archive are not among it.
pub async fn all_expired(connection: &mut Connection) -> Result<Vec<ExpiredDay>> {
    let select = sqlx::query_as(
        "SELECT kind, day_at FROM expired_days WHERE kind <> 'records' OR day_at NOT IN (TABLE archived_days) ORDER BY kind, day_at",
    );
    Ok(select.fetch_all(connection).await?)
}

/// Whether the evidence of a call with this start has expired.
pub async fn has_expired_evidence(connection: &mut Connection, start: Timestamp) -> Result<bool> {
    let select = sqlx::query_scalar("SELECT EXISTS (SELECT FROM expired_days WHERE kind = 'evidence' AND day_at = $1)");
    Ok(select.bind(start.floor(DAY).utc()).fetch_one(connection).await?)
}
