//! The outcome of comparing a closed month with its seal.

use std::collections::BTreeMap;

use cdr::text::grouped;
use chrono::NaiveDate;
use serde::Serialize;
use utoipa::ToSchema;

use super::SealedDay;

cdr::words! {
    SealState {
        Intact = "intact",
        Changed = "changed",
        /// It has just been closed, and its seal is being made.
        Sealing = "sealing",
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SealCheck {
    pub state: SealState,
    /// What has changed, in sentences.
    pub problems: Vec<String>,
    pub days: Vec<CheckedDay>,
    /// The calls that have come or changed since the closing. The seal holds them as they were, or not at all.
    pub late_calls: i64,
}

cdr::words! {
    DayState {
        Intact = "intact",
        Changed = "changed",
        /// Its records are past their retention, and gone.
        Expired = "expired",
        /// Its records have left the database for the archive, where they were checked.
        Archived = "archived",
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CheckedDay {
    /// In UTC.
    pub day: NaiveDate,
    pub state: DayState,
    pub sealed_records: u64,
    pub found_records: u64,
}

impl CheckedDay {
    /// What has changed, if anything has.
    pub fn problem(&self) -> Option<String> {
        let [sealed, found] = [self.sealed_records, self.found_records].map(grouped);
        (self.state == DayState::Changed).then(|| match sealed == found {
            true => {
                format!("{} (UTC) has changed: one or more of its {sealed} records or their prices differ.", self.day)
            }
            false => format!("{} (UTC) has changed: {sealed} records were sealed, and there are {found}.", self.day),
        })
    }
}

pub fn compare(sealed: &[SealedDay], found: &[SealedDay], expired: &[NaiveDate]) -> Vec<CheckedDay> {
    let mut days: BTreeMap<NaiveDate, [Option<&SealedDay>; 2]> = BTreeMap::new();
    for (side, list) in [sealed, found].into_iter().enumerate() {
        list.iter().for_each(|day| days.entry(day.day).or_default()[side] = Some(day));
    }
    let check = |(day, [sealed, found]): (NaiveDate, [Option<&SealedDay>; 2])| {
        let state = match found {
            _ if sealed == found => DayState::Intact,
            None if expired.contains(&day) => DayState::Expired,
            _ => DayState::Changed,
        };
        let [sealed_records, found_records] = [sealed, found].map(|day| day.map_or(0, |day| day.records));
        CheckedDay { day, state, sealed_records, found_records }
    };
    days.into_iter().map(check).collect()
}
