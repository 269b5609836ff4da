//! What one side owes for a month's calls as they are known now. Every step of a reconciliation uses this one figure.
//!
//! It is the month's usage and all its corrections, whether those wait or have been billed. Wherever days are
//! given, none stands for the whole month.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use cdr::text::grouped;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Decimal;
use crate::money::{formatted, rounded};
use crate::statement::{Sum, Usage, UsageLine};

/// Answered calls of ours that the tariff has no price for. They are in no amount.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct UnpricedCalls {
    pub calls: i64,
    pub seconds: Decimal,
}

impl std::ops::AddAssign for UnpricedCalls {
    fn add_assign(&mut self, other: Self) {
        *self = Self { calls: self.calls + other.calls, seconds: (self.seconds + other.seconds).normalize() };
    }
}

/// Like "3 calls of ours, with 50.00 minutes, lack a price".
impl fmt::Display for UnpricedCalls {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let minutes = formatted(rounded(self.seconds / Decimal::from(60), 2));
        match self.calls {
            1 => write!(f, "1 call of ours, with {minutes} minutes, lacks a price"),
            calls => write!(f, "{} calls of ours, with {minutes} minutes, lack a price", grouped(calls.unsigned_abs())),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DayFigure {
    /// What the month's own statement has.
    pub usage: Sum,
    /// What came or changed after the closing. Its `calls` are those that came, less those that went.
    pub late: Sum,
    pub unpriced: UnpricedCalls,
}

impl DayFigure {
    pub fn total(&self) -> Sum {
        let mut total = self.usage;
        total += self.late;
        total
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct OurFigure {
    pub days: BTreeMap<NaiveDate, DayFigure>,
    /// The usage again, by destination and price. Corrections have neither.
    pub lines: Vec<UsageLine>,
    /// It belongs to no day, so it counts only for the whole month.
    pub month_rounding: Sum,
}

impl OurFigure {
    /// Adds what the days do not tell of one agreement's usage.
    pub fn add_lines(&mut self, usage: Usage) {
        for line in &usage.month_rounding {
            self.month_rounding += Sum::new(0, line.seconds, line.amount);
        }
        self.lines.extend(usage.lines);
    }

    pub fn on<'a>(&'a self, days: &'a [NaiveDate]) -> impl Iterator<Item = (&'a NaiveDate, &'a DayFigure)> {
        self.days.iter().filter(move |(day, _)| days.is_empty() || days.contains(day))
    }

    pub fn total(&self, days: &[NaiveDate]) -> Sum {
        let mut total = if days.is_empty() { self.month_rounding } else { Sum::default() };
        self.on(days).for_each(|(_, figure)| total += figure.total());
        total
    }

    /// The part of the total that came or changed after the closing.
    pub fn late(&self, days: &[NaiveDate]) -> Sum {
        let mut late = Sum::default();
        self.on(days).for_each(|(_, figure)| late += figure.late);
        late
    }

    pub fn unpriced(&self, days: &[NaiveDate]) -> UnpricedCalls {
        let mut unpriced = UnpricedCalls::default();
        self.on(days).for_each(|(_, figure)| unpriced += figure.unpriced);
        unpriced
    }

    /// Whether the calls without a price are too many to judge by this figure: more of its time than the threshold.
    pub fn is_incomplete(&self, days: &[NaiveDate], threshold_percent: Decimal) -> bool {
        self.unpriced(days).seconds * Decimal::ONE_HUNDRED > self.total(days).seconds * threshold_percent
    }

    /// It changes with any day's time, amount or calls without a price. Closing the month does not change it, and
    /// neither does billing a correction.
    pub fn fingerprint(&self, days: &[NaiveDate]) -> String {
        let mut text = String::new();
        for (day, figure) in self.on(days) {
            let Sum { seconds, amount, .. } = figure.total();
            let parts = [seconds, amount, figure.unpriced.calls.into(), figure.unpriced.seconds];
            if parts.iter().any(|part| !part.is_zero()) {
                _ = write!(text, "{day}");
                parts.iter().for_each(|part| _ = write!(text, " {}", part.normalize()));
                text.push('\n');
            }
        }
        format!("{:016x}", xxhash_rust::xxh3::xxh3_64(text.as_bytes()))
    }
}
