//! The sums behind the quality figures, and how they are grouped.

use cdr::{Span, Timestamp};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum GroupBy {
    #[default]
    Operator,
    Point,
    Trunk,
    Direction,
    /// The B-number's class, or its calling code if it is international.
    Destination,
    Codec,
    /// All calls together.
    Total,
}

impl GroupBy {
    /// Its column and the search's parameter both have this name.
    pub fn name(self) -> Option<&'static str> {
        ["operator", "point", "trunk", "direction", "destination", "codec"].get(self as usize).copied()
    }
}

/// Hours and days are those of the site's time zone.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, ToSchema)]
pub enum Step {
    #[serde(rename = "1m")]
    Minute,
    #[serde(rename = "5m")]
    FiveMinutes,
    #[serde(rename = "15m")]
    Quarter,
    #[serde(rename = "1h")]
    Hour,
    #[serde(rename = "1d")]
    Day,
}

impl Step {
    pub fn length(self) -> Span {
        Span::secs([60, 300, 900, 3600, 86_400][self as usize])
    }

    /// Whether it is too fine for the roll-ups.
    pub fn reads_records(self) -> bool {
        self.length() < Self::Quarter.length()
    }
}

/// The calls that ended in one way.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct CauseCount {
    pub answered: bool,
    pub sip_status: Option<u16>,
    pub q850_cause: Option<u8>,
    /// For people. The wording may change.
    pub words: String,
    pub calls: u64,
}

/// The calls that have a value, and the sum of their values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measure(pub u64, pub f64);

impl Measure {
    pub fn mean(self) -> Option<f64> {
        (self.0 > 0).then(|| self.1 / self.0 as f64)
    }
}

/// The calls below each bound, and then the rest.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Histogram {
    pub bounds: Vec<f64>,
    pub counts: Vec<u64>,
}

impl Histogram {
    /// Interpolates as if each class were filled evenly. A percentile beyond the last bound is that bound.
    pub fn percentile(&self, share: f64) -> Option<f64> {
        let mut rank = share * self.counts.iter().sum::<u64>() as f64;
        for (index, count) in self.counts.iter().map(|&count| count as f64).enumerate() {
            if count > 0.0 && rank <= count {
                let from = index.checked_sub(1).map_or(0.0, |before| self.bounds[before]);
                return Some(from + (self.bounds.get(index).unwrap_or(&from) - from) * rank / count);
            }
            rank -= count;
        }
        None
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sums {
    /// The start of the step.
    pub time: Option<Timestamp>,
    pub group: Option<String>,
    pub attempts: u64,
    pub answered: u64,
    /// Answered, or failed for a reason of the subscriber's.
    pub effective: u64,
    pub blocked: u64,
    pub failed: u64,
    pub redirected: u64,
    /// What SEER counts.
    pub sessions: u64,
    pub unknown_peers: u64,
    pub duration_ms: u64,
    pub packets: u64,
    pub lost: u64,
    pub narrowband: Measure,
    pub wideband: Measure,
    pub pdd_ms: Measure,
    pub jitter_ms: Measure,
    pub round_trip_ms: Measure,
    pub one_way: Measure,
    pub marked: Measure,
    pub pdd_spread: Histogram,
    pub narrowband_spread: Histogram,
    pub wideband_spread: Histogram,
}
