//! Sums for the quality figures. Whole quarter-hours come from the roll-ups, and the edges of a range from the records.

mod load;
mod sums;
mod targets;

use std::ops::Range;

use cdr::Timestamp;
use model::qos::CauseCount;
use sqlx::{FromRow, Postgres, QueryBuilder};

pub use load::load;
pub use model::qos::{GroupBy, Step};
pub use sums::sums;
pub use targets::{save_targets, targets};

use super::Filter;
use super::rollup::{HISTOGRAMS, SUMS};
use crate::db::{Connection, QUARTER, Result};

#[derive(Clone, Debug, Default)]
pub struct Question {
    pub period: Range<Timestamp>,
    pub group_by: GroupBy,
    pub step: Option<Step>,
    /// Only its operator, point, trunk, direction, destinations and codec count.
    pub filter: Filter,
}

impl Question {
    fn group_column(&self) -> &'static str {
        self.group_by.name().unwrap_or("''")
    }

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
        let mut stored = SUMS.map(|(column, _)| column).join(", ");
        let mut single = SUMS.map(|(_, of_record)| of_record).join(", ");
        for (histogram, column, bounds) in HISTOGRAMS {
            // The concatenation decompresses the array once. Without it, reading each class would do that again.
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

/// The most frequent come first. The question's grouping and step are not used.
pub async fn causes(connection: &mut Connection, question: &Question, limit: usize) -> Result<Vec<CauseCount>> {
    /// The codes are -1 where a call has none.
    #[derive(FromRow)]
    struct Row {
        answered: bool,
        sip_status: i32,
        q850_cause: i32,
        calls: i64,
    }
    let mut sql = QueryBuilder::new(
        "SELECT answered, sip_status::int AS sip_status, q850_cause::int AS q850_cause, sum(attempts)::bigint AS calls",
    );
    question.push_calls(&mut sql);
    sql.push(" GROUP BY 1, 2, 3 HAVING sum(attempts) > 0 ORDER BY 4 DESC, 1, 2, 3 LIMIT ").push_bind(limit as i64);
    let count = |row: Row| {
        let sip_status = row.sip_status.try_into().ok();
        let q850_cause = row.q850_cause.try_into().ok();
        let words = cdr::cause::in_words(row.answered, sip_status, q850_cause, q850_cause == Some(16));
        CauseCount { answered: row.answered, sip_status, q850_cause, words, calls: row.calls.unsigned_abs() }
    };
    Ok(sql.build_query_as().fetch_all(connection).await?.into_iter().map(count).collect())
}
