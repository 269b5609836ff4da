//! The sums over the calls that start in a period.

use cdr::Timestamp;
use chrono::{DateTime, Utc};
use sqlx::postgres::PgRow;
use sqlx::{QueryBuilder, Row};

use super::{FAILED, Question, SESSION_STATUSES, causes};
use crate::db::{Error, Result, Store};
use crate::records::measures::MOS_SCALE;
use crate::records::rollup::{HISTOGRAMS, MOS_BOUNDS, PDD_BOUNDS_MS, SUMS};

const MAX_ROWS: usize = 100_000;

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
    /// As if each class were filled evenly. Beyond the last bound it is that bound.
    pub fn percentile(&self, share: f64) -> Option<f64> {
        let mut rank = share * self.counts.iter().sum::<u64>() as f64;
        for (place, count) in self.counts.iter().map(|&count| count as f64).enumerate() {
            if count > 0.0 && rank <= count {
                let from = place.checked_sub(1).map_or(0.0, |before| self.bounds[before]);
                return Some(from + (self.bounds.get(place).unwrap_or(&from) - from) * rank / count);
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

fn sums(row: &PgRow) -> Result<Sums> {
    let count = |name: &str| Result::<u64>::Ok(row.try_get::<Option<i64>, _>(name)?.unwrap_or(0).unsigned_abs());
    let measure = |name: &str, scale: f64| {
        Result::<_>::Ok(Measure(count(&format!("{name}_calls"))?, count(&format!("{name}_sum"))? as f64 / scale))
    };
    let histogram = |name: &str, bounds: &[i64], scale: f64| {
        let counts = row.try_get::<Vec<Option<i64>>, _>(name)?.into_iter();
        Result::<_>::Ok(Histogram {
            bounds: bounds.iter().map(|&bound| bound as f64 / scale).collect(),
            counts: counts.map(|count| count.unwrap_or(0).unsigned_abs()).collect(),
        })
    };
    Ok(Sums {
        time: row.try_get::<Option<DateTime<Utc>>, _>(0)?.map(Timestamp::from),
        group: row.try_get(1)?,
        attempts: count("attempts")?,
        answered: count("answered")?,
        effective: count("effective")?,
        blocked: count("blocked")?,
        failed: count("failed")?,
        redirected: count("redirected")?,
        sessions: count("sessions")?,
        unknown_peers: count("unknown_peers")?,
        duration_ms: count("duration_ms")?,
        packets: count("packets")?,
        lost: count("lost")?,
        narrowband: measure("narrow", MOS_SCALE)?,
        wideband: measure("wide", MOS_SCALE)?,
        pdd_ms: measure("pdd", 1.0)?,
        jitter_ms: measure("jitter", 1000.0)?,
        round_trip_ms: measure("trip", 1000.0)?,
        one_way: measure("one_way", 1.0)?,
        marked: measure("marked", 1.0)?,
        pdd_spread: histogram("pdd_histogram", &PDD_BOUNDS_MS, 1.0)?,
        narrowband_spread: histogram("narrow_histogram", &MOS_BOUNDS, MOS_SCALE)?,
        wideband_spread: histogram("wide_histogram", &MOS_BOUNDS, MOS_SCALE)?,
    })
}

pub(super) fn within_limit(rows: usize) -> Result<()> {
    let refusal = || Error::Limit(format!("the answer has more than {MAX_ROWS} rows; take a longer step, or a filter"));
    (rows <= MAX_ROWS).then_some(()).ok_or_else(refusal)
}

impl Store {
    /// In the order of time and group. Steps and groups without calls have no row.
    pub async fn qos(&self, question: &Question) -> Result<Vec<Sums>> {
        let (site, mut sql) = (self.site().await?, QueryBuilder::new("SELECT "));
        question.push_step(&mut sql, site.timezone());
        sql.push(format_args!(", nullif({}, '')", question.group_by.column()));
        for (name, condition, list) in [
            ("effective", "answered OR", &site.quality().ner_causes),
            ("blocked", "NOT answered AND", &site.quality().blocking_causes),
        ] {
            sql.push(format_args!(", sum(attempts) FILTER (WHERE {condition} q850_cause = ANY("));
            sql.push_bind(causes(list)).push(format_args!("))::bigint AS {name}"));
        }
        for (name, condition) in [
            ("answered", "answered"),
            ("failed", &format!("NOT answered AND {FAILED}")),
            ("redirected", "NOT answered AND sip_status / 100 = 3"),
            ("sessions", &format!("answered OR sip_status IN {SESSION_STATUSES}")),
        ] {
            sql.push(format_args!(", sum(attempts) FILTER (WHERE {condition})::bigint AS {name}"));
        }
        SUMS.iter().for_each(|(name, _)| _ = sql.push(format_args!(", sum({name})::bigint AS {name}")));
        for (name, _, bounds) in HISTOGRAMS {
            let classes: Vec<String> = (1..=bounds.len() + 1).map(|class| format!("sum({name}[{class}])")).collect();
            sql.push(format_args!(", ARRAY[{}] AS {name}", classes.join(", ")));
        }
        question.push_calls(&mut sql);
        sql.push(format_args!(" GROUP BY 1, 2 HAVING sum(attempts) > 0 ORDER BY 1, 2 LIMIT {}", MAX_ROWS + 1));
        let rows = sql.build().fetch_all(self.pool()).await?;
        within_limit(rows.len())?;
        rows.iter().map(sums).collect()
    }
}
