//! The sums over the calls that start in a period.

use cdr::{Site, Timestamp};
use model::qos::{Histogram, Measure, Sums};
use sqlx::postgres::PgRow;
use sqlx::{FromRow, QueryBuilder, Row};

use super::Question;
use crate::db::columns::Time;
use crate::db::{Connection, Error, Result};
use crate::records::filter::{FAILED, SESSION_STATUSES, causes};
use crate::records::measures::MOS_SCALE;
use crate::records::rollup::{HISTOGRAMS, MOS_BOUNDS, PDD_BOUNDS_MS, SUMS};

const MAX_ROWS: usize = 100_000;

/// Its `FromRow` is written out, because a measure is made of two columns and a sum over no rows is null.
struct SumsRow(Sums);

impl FromRow<'_, PgRow> for SumsRow {
    fn from_row(row: &PgRow) -> sqlx::Result<Self> {
        let count =
            |name: &str| sqlx::Result::<u64>::Ok(row.try_get::<Option<i64>, _>(name)?.unwrap_or(0).unsigned_abs());
        let measure = |name: &str, scale: f64| {
            sqlx::Result::<_>::Ok(Measure(
                count(&format!("{name}_calls"))?,
                count(&format!("{name}_sum"))? as f64 / scale,
            ))
        };
        let histogram = |name: &str, bounds: &[i64], scale: f64| {
            let counts = row.try_get::<Vec<Option<i64>>, _>(name)?.into_iter();
            sqlx::Result::<_>::Ok(Histogram {
                bounds: bounds.iter().map(|&bound| bound as f64 / scale).collect(),
                counts: counts.map(|count| count.unwrap_or(0).unsigned_abs()).collect(),
            })
        };
        Ok(Self(Sums {
            time: row.try_get::<Option<Time>, _>(0)?.map(Timestamp::from),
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
        }))
    }
}

pub(super) fn check_row_count(rows: usize) -> Result<()> {
    if rows > MAX_ROWS {
        return Err(Error::Limit(format!("the answer has more than {MAX_ROWS} rows; take a longer step, or a filter")));
    }
    Ok(())
}

/// They come in the order of time and group. Steps and groups without calls have no row.
pub async fn sums(connection: &mut Connection, site: &Site, question: &Question) -> Result<Vec<Sums>> {
    let mut sql = QueryBuilder::new("SELECT ");
    question.push_step(&mut sql, site.timezone());
    sql.push(format_args!(", nullif({}, '')", question.group_column()));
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
    for (name, _) in SUMS {
        sql.push(format_args!(", sum({name})::bigint AS {name}"));
    }
    for (name, _, bounds) in HISTOGRAMS {
        let classes: Vec<String> = (1..=bounds.len() + 1).map(|class| format!("sum({name}[{class}])")).collect();
        sql.push(format_args!(", ARRAY[{}] AS {name}", classes.join(", ")));
    }
    question.push_calls(&mut sql);
    sql.push(format_args!(" GROUP BY 1, 2 HAVING sum(attempts) > 0 ORDER BY 1, 2 LIMIT {}", MAX_ROWS + 1));
    let rows: Vec<SumsRow> = sql.build_query_as().fetch_all(connection).await?;
    check_row_count(rows.len())?;
    Ok(rows.into_iter().map(|SumsRow(sums)| sums).collect())
}
