//! How full a period was: Erlangs, the most calls at once, and the busy hour. It counts the minutes that begin in it.

use std::collections::{BTreeMap, VecDeque};

use cdr::{Span, Timestamp};
use futures_util::TryStreamExt;
use sqlx::{QueryBuilder, Row};

use super::Question;
use super::sums::within_limit;
use crate::records::occupancy::{MINUTE, MINUTES};
use crate::records::rollup::QUARTER;
use crate::{Result, Store, time};

const HOUR: Span = Span::secs(3600);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Load {
    pub busy_ms: u64,
    /// At the start of any minute.
    pub most_calls: u64,
    /// The start of the four consecutive quarter-hours that were fullest, and their milliseconds.
    pub busy_hour: Option<(Timestamp, u64)>,
}

/// A load, and its latest quarter-hours that had calls.
#[derive(Default)]
struct Tally(Load, VecDeque<(Timestamp, u64)>);

impl Store {
    /// By the start of the step, and by group. Only a question without a step has a busy hour.
    pub async fn load(&self, question: &Question) -> Result<BTreeMap<(Option<Timestamp>, Option<String>), Load>> {
        let (period, mut sql) = (&question.period, QueryBuilder::new("SELECT at, "));
        question.push_step(&mut sql, self.site().await?.timezone());
        sql.push(format_args!(" AS step, nullif({}, '') AS name", question.group_by.column()));
        for column in ["calls", "busy_ms"] {
            let minutes: Vec<String> = (1..=MINUTES).map(|minute| format!("sum({column}[{minute}])")).collect();
            sql.push(format_args!(", ARRAY[{}]::bigint[] AS {column}", minutes.join(", ")));
        }
        sql.push(" FROM (SELECT *, quarter AS at FROM loads) AS loads WHERE at >= ");
        sql.push_bind(period.start.floor(QUARTER).utc()).push(" AND at < ").push_bind(period.end.utc());
        question.filter.push_groups(&mut sql);
        let mut rows = sql.push(" GROUP BY 1, 3 ORDER BY 1").build().fetch(self.pool());
        let mut tallies: BTreeMap<_, Tally> = BTreeMap::new();
        let first_quarter = period.start.ceil(QUARTER);
        while let Some(row) = rows.try_next().await? {
            let (quarter, group) = (time(&row, "at")?, row.try_get::<Option<String>, _>("name")?);
            let (calls, busy_ms): (Vec<i64>, Vec<i64>) = (row.try_get("calls")?, row.try_get("busy_ms")?);
            for (place, (&calls, &busy_ms)) in (0..).zip(calls.iter().zip(&busy_ms)) {
                let minute = quarter + Span(place * MINUTE.0);
                if busy_ms == 0 || !period.contains(&minute) {
                    continue;
                }
                let step = match question.step {
                    Some(step) if step.reads_records() => Some(minute.floor(step.length())),
                    Some(_) => Some(time(&row, "step")?),
                    None => None,
                };
                let Tally(load, _) = tallies.entry((step, group.clone())).or_default();
                load.busy_ms += busy_ms.unsigned_abs();
                load.most_calls = load.most_calls.max(calls.unsigned_abs());
            }
            let hour = (quarter + QUARTER - HOUR).max(first_quarter);
            if let Some(Tally(load, recent)) = tallies.get_mut(&(None, group))
                && quarter >= hour
                && hour + HOUR <= period.end
            {
                recent.retain(|&(start, _)| start >= hour);
                recent.push_back((quarter, busy_ms.iter().sum::<i64>().unsigned_abs()));
                let sum = recent.iter().map(|quarter| quarter.1).sum();
                load.busy_hour = load.busy_hour.filter(|best| best.1 >= sum).or(Some((hour, sum)));
            }
            within_limit(tallies.len())?;
        }
        Ok(tallies.into_iter().map(|(key, Tally(load, _))| (key, load)).collect())
    }
}
