//! Sums for the quality figures. Whole quarter-hours come from the roll-ups, and the edges of a range from the records.

mod load;
mod sums;
mod targets;

use std::ops::Range;

use cdr::{Span, Timestamp};
use serde::{Deserialize, Serialize};
use sqlx::{Postgres, QueryBuilder, Row};
use utoipa::ToSchema;

pub use load::Load;
pub use sums::{Histogram, Measure, Sums};

use crate::db::QUARTER;
use crate::db::{Result, Store};
use crate::records::Filter;
use crate::records::rollup::{HISTOGRAMS, SUMS};

/// Of an unanswered call: the caller did not give it up.
pub(crate) const FAILED: &str = "coalesce(sip_status, -1) <> 487 AND coalesce(q850_cause, -1) <> 16";
/// The failures that SEER counts as effective (RFC 6076 §4.7).
pub(crate) const SESSION_STATUSES: &str = "(480, 486, 600, 603)";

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
    /// Of its column, and of the search's parameter.
    pub fn name(self) -> Option<&'static str> {
        ["operator", "point", "trunk", "direction", "destination", "codec"].get(self as usize).copied()
    }

    fn column(self) -> &'static str {
        self.name().unwrap_or("''")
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

    /// Too fine for the roll-ups.
    pub fn reads_records(self) -> bool {
        self.length() < QUARTER
    }
}

#[derive(Clone, Debug, Default)]
pub struct Question {
    pub period: Range<Timestamp>,
    pub group_by: GroupBy,
    pub step: Option<Step>,
    /// Only its operator, point, trunk, direction, destinations and codec count.
    pub filter: Filter,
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

pub(crate) fn causes(list: &[u8]) -> Vec<i16> {
    list.iter().copied().map(i16::from).collect()
}

impl Question {
    /// The start of the step that holds the column `at`.
    fn push_step(&self, sql: &mut QueryBuilder<'static, Postgres>, zone: chrono_tz::Tz) {
        match self.step {
            None => sql.push("NULL::timestamptz"),
            Some(Step::Hour) => sql.push("date_trunc('hour', at, ").push_bind(zone.name()).push(")"),
            Some(Step::Day) => sql.push("date_trunc('day', at, ").push_bind(zone.name()).push(")"),
            Some(step) => {
                sql.push(format_args!("date_bin('{} milliseconds', at, '1900-01-01Z')", step.length().whole_millis()))
            }
        };
    }

    /// The roll-ups that lie inside the period, and each record of its edges as if it were a roll-up of one call.
    fn push_calls(&self, sql: &mut QueryBuilder<'static, Postgres>) {
        const KEYS: &str = "operator, point, trunk, direction, destination, codec";
        let Range { start, end } = self.period;
        let mut whole = start.ceil(QUARTER)..end.floor(QUARTER);
        if whole.is_empty() || self.step.is_some_and(Step::reads_records) {
            whole = end..end;
        }
        let (mut stored, mut single) = (SUMS.map(|sum| sum.0).join(", "), SUMS.map(|sum| sum.1).join(", "));
        for (histogram, column, bounds) in HISTOGRAMS {
            // Joining unpacks the array once. Else each of its classes would unpack it again.
            stored += &format!(", CASE WHEN {histogram} <> '{{}}' THEN {histogram} || '{{}}' END AS {histogram}");
            single += &format!(
                ", CASE WHEN {column} IS NOT NULL THEN array_fill(1, '{{1}}', ARRAY[1 + width_bucket({column}, ARRAY{bounds:?})]) END"
            );
        }
        let rollups = format!("SELECT quarter AS at, {KEYS}, answered, sip_status, q850_cause, {stored} FROM rollups");
        let records = format!(
            "UNION ALL SELECT start_at, {KEYS}, answered_at IS NOT NULL, coalesce(sip_status, -1), coalesce(q850_cause, -1), {single} FROM cdrs"
        );
        sql.push(" FROM (");
        let parts = [
            (&rollups, "quarter", whole.clone()),
            (&records, "start_at", start..whole.start),
            (&records, "start_at", whole.end..end),
        ];
        for (select, time, period) in parts {
            sql.push(format_args!(" {select} WHERE {time} >= ")).push_bind(period.start.utc());
            sql.push(format_args!(" AND {time} < ")).push_bind(period.end.utc());
            self.filter.push_groups(sql);
        }
        sql.push(") AS calls");
    }
}

impl Store {
    /// The most frequent first. The question's grouping and step are not used.
    pub async fn causes(&self, question: &Question, limit: usize) -> Result<Vec<CauseCount>> {
        let mut sql = QueryBuilder::new("SELECT answered, sip_status::int, q850_cause::int, sum(attempts)::bigint");
        question.push_calls(&mut sql);
        sql.push(" GROUP BY 1, 2, 3 HAVING sum(attempts) > 0 ORDER BY 4 DESC, 1, 2, 3 LIMIT ").push_bind(limit as i64);
        let count = |row: &sqlx::postgres::PgRow| {
            let answered = row.try_get(0)?;
            let (sip_status, q850_cause) =
                (row.try_get::<i32, _>(1)?.try_into().ok(), row.try_get::<i32, _>(2)?.try_into().ok());
            let words = cdr::cause::in_words(answered, sip_status, q850_cause, q850_cause == Some(16));
            Ok(CauseCount { answered, sip_status, q850_cause, words, calls: row.try_get::<i64, _>(3)?.unsigned_abs() })
        };
        sql.build().fetch_all(self.pool()).await?.iter().map(count).collect()
    }
}
