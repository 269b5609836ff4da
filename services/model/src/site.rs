//! The versions of the site file, and what a new one does to the stored calls.

use std::ops::Range;

use cdr::site::Assignment;
use cdr::{Direction, Record, Timestamp};
use serde::Serialize;
use utoipa::ToSchema;

#[derive(Debug, Serialize, ToSchema)]
pub struct SiteVersion {
    pub version: i32,
    /// Null for the first, which covers all the past.
    pub effective_at: Option<Timestamp>,
    pub created_at: Timestamp,
    /// Null if it came from `serve --config`.
    pub created_by: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, ToSchema)]
pub struct CallOwner {
    pub operator: Option<String>,
    pub trunk: Option<String>,
    pub point: Option<String>,
    pub direction: Direction,
}

impl From<Assignment<'_>> for CallOwner {
    fn from(assignment: Assignment<'_>) -> Self {
        Self {
            operator: assignment.operator.map(str::to_owned),
            trunk: assignment.trunk.map(str::to_owned),
            point: assignment.point.map(str::to_owned),
            direction: assignment.direction,
        }
    }
}

/// Calls that a version gives to another operator, trunk or point.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = SiteMove)]
pub struct Move {
    pub before: CallOwner,
    pub after: CallOwner,
    /// A closed month has them, or would get them, so they stay as they are.
    pub is_closed: bool,
    pub calls: i64,
    /// Of the answered ones.
    pub duration_ms: i64,
    /// The starts of the first and the last.
    pub first: Timestamp,
    pub last: Timestamp,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct UnknownPeer {
    pub src_ip: Option<String>,
    pub dst_ip: Option<String>,
    pub calls: i64,
    pub answered: i64,
    /// The set-up of the first.
    pub first: Timestamp,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Reassignment {
    pub calls_done: i64,
    pub calls: i64,
    /// The calls before this time are done.
    pub done_until: Timestamp,
}

/// The periods whose statements are closed, each with its operator and direction.
pub struct ClosedPeriods(pub Vec<(String, Direction, Range<Timestamp>)>);

impl ClosedPeriods {
    /// A change of the site file neither takes a call out of a closed statement, nor puts one into it.
    pub fn forbid_move(&self, before: &Record, after: &Record) -> bool {
        [before, after].iter().any(|record| self.contain(record.assignment(), record.start()))
    }

    pub fn contain(&self, assignment: Assignment<'_>, start: Timestamp) -> bool {
        self.0.iter().any(|(operator, direction, period)| {
            assignment.operator == Some(operator) && assignment.direction == *direction && period.contains(&start)
        })
    }
}
