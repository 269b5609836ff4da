//! How full a period was: Erlangs, the most calls at once, and the busy hour. It counts the minutes that begin in it.

use std::collections::{BTreeMap, VecDeque};

use cdr::{Span, Timestamp};
use futures_util::TryStreamExt;
use sqlx::postgres::PgRow;
use sqlx::{QueryBuilder, Row};

use super::Question;
use super::sums::within_limit;
use crate::db::QUARTER;
use crate::db::{Result, Store, time, time_if_any};
use crate::records::occupancy::MINUTE;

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

/// A row of `loads`.
struct Quarter {
    start: Timestamp,
    step: Option<Timestamp>,
    group: Option<String>,
    calls: Vec<i64>,
    busy_ms: Vec<i64>,
}

impl Quarter {
    fn read(row: &PgRow) -> Result<Self> {
        let (start, step) = (time(row, "at")?, time_if_any(row, "step")?);
        Ok(Self {
            start,
            step,
            group: row.try_get("name")?,
            calls: row.try_get("calls")?,
            busy_ms: row.try_get("busy_ms")?,
        })
    }
}

impl Store {
    /// By the start of the step, and by group. Only a question without a step has a busy hour.
    pub async fn load(&self, question: &Question) -> Result<BTreeMap<(Option<Timestamp>, Option<String>), Load>> {
        let (period, mut sql) = (&question.period, QueryBuilder::new("SELECT at, "));
        question.push_step(&mut sql, self.site().await?.timezone());
        sql.push(format_args!(" AS step, nullif({}, '') AS name", question.group_by.column()));
        sql.push(", calls, busy_ms FROM (SELECT *, quarter AS at FROM loads) AS loads WHERE at >= ");
        sql.push_bind(period.start.floor(QUARTER).utc()).push(" AND at < ").push_bind(period.end.utc());
        question.filter.push_groups(&mut sql);
        let mut rows = sql.push(" ORDER BY 1, 3").build().fetch(self.pool());
        let mut tallies: BTreeMap<_, Tally> = BTreeMap::new();
        let first_quarter = period.start.ceil(QUARTER);
        let mut next = rows.try_next().await?.as_ref().map(Quarter::read).transpose()?;
        while let Some(Quarter { start: quarter, step: own_step, group, mut calls, mut busy_ms }) = next {
            // Adding arrays up takes PostgreSQL several times as long as sending them.
            loop {
                next = rows.try_next().await?.as_ref().map(Quarter::read).transpose()?;
                let Some(more) = next.as_ref().filter(|next| (next.start, &next.group) == (quarter, &group)) else {
                    break;
                };
                let sums = calls.iter_mut().zip(&more.calls).chain(busy_ms.iter_mut().zip(&more.busy_ms));
                sums.for_each(|(sum, more)| *sum += more);
            }
            for (place, (&calls, &busy_ms)) in (0..).zip(calls.iter().zip(&busy_ms)) {
                let minute = quarter + Span(place * MINUTE.0);
                if busy_ms == 0 || !period.contains(&minute) {
                    continue;
                }
                let step = match question.step {
                    Some(step) if step.reads_records() => Some(minute.floor(step.length())),
                    _ => own_step,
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
