//! Types that a row's struct names in `#[sqlx(try_from = "…")]`, because the driver does not know [`Timestamp`].

use cdr::Timestamp;
use chrono::{DateTime, Utc};

/// A `timestamptz`, to the microsecond.
pub type Time = DateTime<Utc>;

/// The same, where the column may be null.
#[derive(sqlx::Type)]
#[sqlx(transparent, no_pg_array)]
pub struct OptionalTime(Option<Time>);

impl From<OptionalTime> for Option<Timestamp> {
    fn from(time: OptionalTime) -> Self {
        time.0.map(Timestamp::from)
    }
}

/// A `timestamptz` that is shown to people, cut to the millisecond like the times of a record.
#[derive(sqlx::Type)]
#[sqlx(transparent, no_pg_array)]
pub struct Millis(Time);

impl From<Millis> for Timestamp {
    fn from(time: Millis) -> Self {
        Self::from(time.0).to_millis()
    }
}

/// The same, where the column may be null.
#[derive(sqlx::Type)]
#[sqlx(transparent, no_pg_array)]
pub struct OptionalMillis(Option<Time>);

impl From<OptionalMillis> for Option<Timestamp> {
    fn from(time: OptionalMillis) -> Self {
        time.0.map(|time| Millis(time).into())
    }
}
