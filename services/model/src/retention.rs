//! Retention: how long each kind of data is kept, and what keeps an old day from expiring.

use std::fmt;

use cdr::Timestamp;
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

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
    pub fn days(&self, kept: Kept) -> Option<u16> {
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

/// Joins neighbours that are of the same kind and are held for the same reason.
pub fn runs(days: impl IntoIterator<Item = (Kept, Timestamp, Option<Hold>)>) -> Vec<DayRun> {
    let mut runs: Vec<DayRun> = Vec::new();
    for (what, day, hold) in days {
        let day = day.utc().date_naive();
        let held_because = hold.map(|hold| hold.to_string());
        match runs.last_mut().filter(|run| run.what == what && run.held_because == held_because) {
            Some(run) => {
                run.last = day;
                run.days += 1;
            }
            None => runs.push(DayRun { what, first: day, last: day, days: 1, held_because }),
        }
    }
    runs
}

/// Why a day can neither expire nor leave for the archive. Most name an operator.
#[derive(Debug, PartialEq)]
pub enum Hold {
    Restored,
    MonthOpen(String),
    Disputed(String),
    NotSealed(String),
    LateRecords(String),
    NoAgreement(String),
    NoPrice(String),
    UnknownPeers,
}

impl fmt::Display for Hold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Restored => write!(f, "It was restored from the archive, and stays until it is archived again."),
            Self::MonthOpen(operator) => write!(f, "The month is still open for {operator}."),
            Self::Disputed(operator) => write!(f, "A dispute with {operator} is not settled."),
            Self::NotSealed(operator) => write!(f, "The month has no seal for {operator}."),
            Self::LateRecords(operator) => write!(f, "Late records of {operator} wait for the next statement."),
            Self::NoAgreement(operator) => write!(f, "Calls of {operator} have no agreement."),
            Self::NoPrice(operator) => write!(f, "Calls of {operator} have no price."),
            Self::UnknownPeers => write!(f, "There are calls of unknown peers, and no month is closed."),
        }
    }
}
