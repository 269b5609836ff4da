//! What a batch changes in the 15-minute roll-ups.

use std::collections::BTreeMap;

use cdr::{Band, Direction, Record, Span, Timestamp};
use serde_json::{Value, json};
use sqlx::PgConnection;
use sqlx::types::Json;

use super::row::scaled_mos;
use crate::Result;

pub(crate) const QUARTER: Span = Span::secs(900);

/// The histograms' bounds are part of the stored format: changing one takes a migration.
const PDD_BOUNDS_MS: [i64; 15] =
    [250, 500, 750, 1000, 1500, 2000, 2500, 3000, 4000, 5000, 6000, 8000, 10_000, 15_000, 30_000];
/// The limits of G.107's categories of user satisfaction: R = 50, 60, 70, 80 and 90.
const MOS_BOUNDS: [i64; 5] = [25_800, 31_000, 36_000, 40_300, 43_400];

/// In the order of the primary key.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Key<'a> {
    quarter: Timestamp,
    operator: &'a str,
    point: &'a str,
    trunk: &'a str,
    direction: &'static str,
    answered: bool,
    sip_status: i32,
    q850_cause: i32,
}

/// The values that some calls had: how many, their sum, and how they spread.
#[derive(Default)]
struct Measure {
    calls: i64,
    sum: i64,
    histogram: Vec<i64>,
}

impl Measure {
    fn add(&mut self, value: Option<impl Into<i64>>, bounds: &[i64], sign: i64) {
        let Some(value) = value.map(Into::into) else { return };
        self.histogram.resize(bounds.len() + 1, 0);
        self.histogram[bounds.partition_point(|&bound| bound <= value)] += sign;
        (self.calls, self.sum) = (self.calls + sign, self.sum + sign * value);
    }
}

#[derive(Default)]
struct Tally {
    attempts: i64,
    duration_ms: i64,
    pdd: Measure,
    narrow: Measure,
    wide: Measure,
}

/// Takes `removed` out of the roll-ups and puts `added` in.
///
/// Every transaction changes its rows in the order of their keys, so two cannot deadlock.
pub(super) async fn apply(connection: &mut PgConnection, removed: &[Record], added: &[Record]) -> Result<()> {
    let mut tallies: BTreeMap<Key<'_>, Tally> = BTreeMap::new();
    for (record, sign) in removed.iter().map(|record| (record, -1)).chain(added.iter().map(|record| (record, 1))) {
        let trunk = match record.direction {
            Direction::Incoming => record.incoming_route.as_deref(),
            Direction::Outgoing => record.outgoing_route.as_deref(),
            Direction::Unknown => None,
        };
        let key = Key {
            quarter: record.start().floor(QUARTER),
            operator: record.operator.as_deref().unwrap_or_default(),
            point: record.point.as_deref().unwrap_or_default(),
            trunk: trunk.unwrap_or_default(),
            direction: record.direction.as_str(),
            answered: record.answered_at.is_some(),
            sip_status: record.sip_status.map_or(-1, i32::from),
            q850_cause: record.q850_cause.map_or(-1, i32::from),
        };
        let tally = tallies.entry(key).or_default();
        tally.attempts += sign;
        tally.duration_ms += sign * record.talk_ms() as i64;
        tally.pdd.add(record.detail.pdd_ms, &PDD_BOUNDS_MS, sign);
        tally.narrow.add(scaled_mos(record, Band::Narrowband), &MOS_BOUNDS, sign);
        tally.wide.add(scaled_mos(record, Band::Wideband), &MOS_BOUNDS, sign);
    }
    let row = |(key, tally): (&Key<'_>, &Tally)| {
        json!({
            "quarter": key.quarter, "operator": key.operator, "point": key.point, "trunk": key.trunk,
            "direction": key.direction, "answered": key.answered, "sip_status": key.sip_status, "q850_cause": key.q850_cause,
            "attempts": tally.attempts, "duration_ms": tally.duration_ms, "pdd_histogram": tally.pdd.histogram,
            "narrow_calls": tally.narrow.calls, "narrow_sum": tally.narrow.sum, "narrow_histogram": tally.narrow.histogram,
            "wide_calls": tally.wide.calls, "wide_sum": tally.wide.sum, "wide_histogram": tally.wide.histogram,
        })
    };
    let rows: Vec<Value> = tallies.iter().map(row).collect();
    for rows in rows.chunks(5000) {
        let upsert = sqlx::query(
            "INSERT INTO rollups AS old SELECT * FROM jsonb_populate_recordset(NULL::rollups, $1)
             ON CONFLICT (quarter, operator, point, trunk, direction, answered, sip_status, q850_cause) DO UPDATE SET
                 attempts = old.attempts + excluded.attempts,
                 duration_ms = old.duration_ms + excluded.duration_ms,
                 narrow_calls = old.narrow_calls + excluded.narrow_calls,
                 narrow_sum = old.narrow_sum + excluded.narrow_sum,
                 wide_calls = old.wide_calls + excluded.wide_calls,
                 wide_sum = old.wide_sum + excluded.wide_sum,
                 pdd_histogram = add_counts(old.pdd_histogram, excluded.pdd_histogram),
                 narrow_histogram = add_counts(old.narrow_histogram, excluded.narrow_histogram),
                 wide_histogram = add_counts(old.wide_histogram, excluded.wide_histogram)",
        );
        upsert.bind(Json(rows)).execute(&mut *connection).await?;
    }
    Ok(())
}
