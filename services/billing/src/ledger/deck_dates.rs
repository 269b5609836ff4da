//! From when a deck holds: the date that was stated for it, and those of its own rows.

use cdr::Timestamp;
use cdr::text::grouped;
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Coverage, Tariff};

/// The dates from which a deck's rows say that they hold.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct OwnDates {
    pub first: Timestamp,
    pub last: Timestamp,
    pub dated_rows: u64,
    /// Their own date lies before the stated one, so they hold only from that.
    pub overridden_rows: u64,
}

fn day(time: Timestamp, zone: Tz) -> String {
    time.local(zone).format("%-d %B %Y").to_string()
}

impl OwnDates {
    /// `None` if no row has a date.
    pub fn of(tariff: &Tariff, stated: Option<Timestamp>) -> Option<Self> {
        let dates = || tariff.rows().iter().filter_map(|row| row.valid_from);
        Some(Self {
            first: dates().min()?,
            last: dates().max()?,
            dated_rows: dates().count() as u64,
            overridden_rows: dates().filter(|&date| Some(date) < stated).count() as u64,
        })
    }

    pub fn warning(&self, effective_at: Timestamp, zone: Tz) -> Option<String> {
        (self.overridden_rows > 0).then(|| {
            format!(
                "The deck dates {} of its prices earlier than {}, the first from {}. They hold only from the date that you gave.",
                grouped(self.overridden_rows),
                day(effective_at, zone),
                day(self.first, zone)
            )
        })
    }
}

/// The effective time of a deck for which none is stated. The error says why it has to be.
pub fn own_effective_time(tariff: &Tariff, coverage: Coverage, zone: Tz) -> Result<Timestamp, String> {
    let Some(own) = OwnDates::of(tariff, None) else {
        return Err("the deck has no dates of its own; say from when it holds".to_owned());
    };
    if own.dated_rows < tariff.rows().len() as u64 {
        return Err("only some of the deck's prices have a date; say from when the others hold".to_owned());
    }
    // A full deck repeats old prices with their old dates, and would withdraw what it lacks from the oldest of those.
    if coverage == Coverage::Full && own.first != own.last {
        let [first, last] = [own.first, own.last].map(|time| day(time, zone));
        return Err(format!("the deck's dates run from {first} to {last}; say from when it replaces the whole tariff"));
    }
    Ok(own.first)
}
