//! Seals: one hash chain over the closed months, each with its statement, its invoices and its records by day.

mod check;
pub mod digest;

use std::collections::BTreeMap;
use std::ops::Range;

use billing::Month;
use cdr::{Record, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

pub use check::{CheckedDay, DayState, SealCheck, SealState, compare};
pub use digest::{Cells, DayDigests, SEALED_FIELDS, SealedDay, cells};

pub const SEAL_FORMAT: u32 = 1;
/// The audit log has an entry with this action for each seal. Verification looks for it, so it never changes.
pub const SEALING: &str = "Seal a month";

/// The subject of that entry.
pub fn log_subject(operator: &str, month: Month) -> String {
    format!("seals/{operator}/{month}")
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Seal {
    pub format: u32,
    /// Its position in the chain, from 1.
    pub number: i32,
    /// The hash of the seal before. Null for the first.
    pub previous: Option<String>,
    pub operator: String,
    pub month: Month,
    pub closed_at: Timestamp,
    /// The SHA-256 of the frozen statement.
    pub statement: String,
    /// That of each invoice with its files, by number.
    pub invoices: BTreeMap<String, String>,
    pub days: Vec<SealedDay>,
    /// Over all the other fields.
    pub hash: String,
}

impl Seal {
    /// The hash that it has unless it has been changed.
    pub fn expected_hash(&self) -> String {
        let mut fields = json!(self);
        fields.as_object_mut().map(|fields| fields.remove("hash"));
        digest::of_json(fields)
    }

    pub fn records(&self) -> u64 {
        self.days.iter().map(|day| day.records).sum()
    }
}

/// Which records a closed month has. They are the operator's, each within the period of its direction's agreement.
/// A direction without an agreement takes the span of all the periods.
pub struct Scope {
    pub operator: String,
    pub month: Month,
    pub closed_at: Timestamp,
    /// Each has its direction.
    pub periods: Vec<(String, Range<Timestamp>)>,
}

impl Scope {
    /// From the start of the earliest period to the end of the latest.
    pub fn span(&self) -> Range<Timestamp> {
        let edges = || self.periods.iter().flat_map(|(_, period)| [period.start, period.end]);
        edges().min().unwrap_or_default()..edges().max().unwrap_or_default()
    }

    /// The store's query for a closed month has the same condition in SQL.
    pub fn contains(&self, record: &Record) -> bool {
        let own = self.periods.iter().find(|(direction, _)| direction == record.direction.as_str());
        record.operator.as_deref() == Some(&self.operator)
            && own.map_or_else(|| self.span(), |(_, period)| period.clone()).contains(&record.start())
    }
}
