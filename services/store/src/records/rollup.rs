//! What a batch changes in the 15-minute roll-ups.

use std::sync::LazyLock;

use cdr::{Flag, Record, Timestamp};
use foldhash::HashMap;
use serde::Serialize;
use serde::ser::SerializeMap;
use sqlx::PgConnection;
use sqlx::types::Json;

use super::measures::{Groups, Measures};
use crate::db::{QUARTER, Result};

/// The histograms' bounds are part of the stored format: changing one takes a migration.
pub(super) const PDD_BOUNDS_MS: [i64; 23] = [
    100, 250, 500, 750, 1000, 1250, 1500, 1750, 2000, 2250, 2500, 2750, 3000, 3500, 4000, 4500, 5000, 6000, 7000, 8000,
    10_000, 15_000, 30_000,
];
/// The limits of G.107's categories of user satisfaction: R = 50, 60, 70, 80 and 90.
pub(super) const MOS_BOUNDS: [i64; 5] = [25_800, 31_000, 36_000, 40_300, 43_400];

/// The columns that add up, each with what one row of `cdrs` gives it. [`amounts`] says the same of a record.
pub(super) const SUMS: [(&str, &str); 19] = [
    ("attempts", "1"),
    ("duration_ms", "duration_ms * (answered_at IS NOT NULL)::int"),
    ("unknown_peers", "is_unknown_peer::int"),
    ("packets", "packets"),
    ("lost", "lost"),
    ("narrow_calls", "(mos_narrow IS NOT NULL)::int"),
    ("narrow_sum", "mos_narrow"),
    ("wide_calls", "(mos_wide IS NOT NULL)::int"),
    ("wide_sum", "mos_wide"),
    ("pdd_calls", "(pdd_ms IS NOT NULL)::int"),
    ("pdd_sum", "pdd_ms"),
    ("jitter_calls", "(jitter_us IS NOT NULL)::int"),
    ("jitter_sum", "jitter_us"),
    ("trip_calls", "(round_trip_us IS NOT NULL)::int"),
    ("trip_sum", "round_trip_us"),
    ("one_way_calls", "(is_one_way IS NOT NULL)::int"),
    ("one_way_sum", "is_one_way::int"),
    ("marked_calls", "(is_marked IS NOT NULL)::int"),
    ("marked_sum", "is_marked::int"),
];

/// Each histogram, the column of `cdrs` that it counts, and its bounds.
pub(super) const HISTOGRAMS: [(&str, &str, &[i64]); 3] = [
    ("pdd_histogram", "pdd_ms", &PDD_BOUNDS_MS),
    ("narrow_histogram", "mos_narrow", &MOS_BOUNDS),
    ("wide_histogram", "mos_wide", &MOS_BOUNDS),
];

/// In the order of [`SUMS`], and of [`HISTOGRAMS`].
fn amounts(record: &Record) -> (impl Iterator<Item = i64>, [Option<i64>; 3]) {
    let measures = Measures::of(record);
    let narrow = measures.mos_narrow.map(i64::from);
    let wide = measures.mos_wide.map(i64::from);
    let pdd = record.detail.pdd_ms.map(i64::from);
    let (packets, lost) = measures.packets.unwrap_or_default();
    let plain = [1, record.talk_ms() as i64, record.has(Flag::UnknownPeer).into(), packets, lost];
    let optional = [
        narrow,
        wide,
        pdd,
        measures.jitter_us.map(i64::from),
        measures.round_trip_us.map(i64::from),
        measures.is_one_way.map(i64::from),
        measures.is_marked.map(i64::from),
    ];
    let counts_and_sums = optional.into_iter().flat_map(|value| [value.is_some().into(), value.unwrap_or(0)]);
    (plain.into_iter().chain(counts_and_sums), [pdd, narrow, wide])
}

/// In the order of the primary key.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
struct Key<'a> {
    quarter: Timestamp,
    #[serde(flatten)]
    groups: Groups<'a>,
    answered: bool,
    sip_status: i32,
    q850_cause: i32,
}

#[derive(Default)]
struct Tally {
    sums: [i64; SUMS.len()],
    /// Empty while it has no calls.
    histograms: [Vec<i64>; HISTOGRAMS.len()],
}

impl Serialize for Tally {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut row = serializer.serialize_map(None)?;
        SUMS.iter().zip(&self.sums).try_for_each(|((column, _), sum)| row.serialize_entry(column, sum))?;
        for ((column, ..), counts) in HISTOGRAMS.iter().zip(&self.histograms) {
            row.serialize_entry(column, counts)?;
        }
        row.end()
    }
}

/// `removed` with -1, and `added` with 1.
pub(super) fn signed<'a>(removed: &'a [Record], added: &'a [Record]) -> impl Iterator<Item = (&'a Record, i64)> {
    removed.iter().map(|record| (record, -1)).chain(added.iter().map(|record| (record, 1)))
}

/// Runs `upsert` on the rows as JSON. Every transaction changes its rows in the order of their keys, so two cannot deadlock.
pub(super) async fn add_rows<K: Ord + Serialize + Sync, V: Serialize + Sync>(
    connection: &mut PgConnection,
    upsert: &str,
    rows: impl IntoIterator<Item = (K, V)>,
) -> Result<()> {
    #[derive(Serialize)]
    struct Row<K, V> {
        #[serde(flatten)]
        key: K,
        #[serde(flatten)]
        values: V,
    }
    let mut rows: Vec<Row<K, V>> = rows.into_iter().map(|(key, values)| Row { key, values }).collect();
    rows.sort_unstable_by(|a, b| a.key.cmp(&b.key));
    for rows in rows.chunks(5000) {
        sqlx::query(upsert).bind(Json(rows)).execute(&mut *connection).await?;
    }
    Ok(())
}

static UPSERT: LazyLock<String> = LazyLock::new(|| {
    const KEY: &str =
        "quarter, operator, point, trunk, direction, destination, codec, answered, sip_status, q850_cause";
    let sums = SUMS.map(|(column, _)| column);
    let histograms = HISTOGRAMS.map(|(column, ..)| column);
    let columns = format!("{KEY}, {}, {}", sums.join(", "), histograms.join(", "));
    let add_sums = sums.map(|column| format!("{column} = old.{column} + excluded.{column}")).join(", ");
    let add_histograms = histograms.map(|column| format!("{column} = add_counts(old.{column}, excluded.{column})"));
    format!(
        "INSERT INTO rollups AS old ({columns}) SELECT {columns} FROM jsonb_populate_recordset(NULL::rollups, $1)
         ON CONFLICT ({KEY}) DO UPDATE SET {add_sums}, {}",
        add_histograms.join(", ")
    )
});

/// Takes `removed` out of every kind of roll-up, and puts `added` in.
pub async fn apply(connection: &mut PgConnection, removed: &[Record], added: &[Record]) -> Result<()> {
    let mut tallies: HashMap<Key<'_>, Tally> = HashMap::default();
    for (record, sign) in signed(removed, added) {
        let key = Key {
            quarter: record.start().floor(QUARTER),
            groups: Groups::of(record),
            answered: record.answered_at.is_some(),
            sip_status: record.sip_status.map_or(-1, i32::from),
            q850_cause: record.q850_cause.map_or(-1, i32::from),
        };
        let tally = tallies.entry(key).or_default();
        let (amounts, values) = amounts(record);
        tally.sums.iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += sign * amount);
        for ((counts, (.., bounds)), value) in tally.histograms.iter_mut().zip(HISTOGRAMS).zip(values) {
            let Some(value) = value else { continue };
            counts.resize(bounds.len() + 1, 0);
            counts[bounds.partition_point(|&bound| bound <= value)] += sign;
        }
    }
    add_rows(connection, &UPSERT, tallies).await?;
    super::occupancy::apply(connection, removed, added).await?;
    super::findings::apply(connection, removed, added).await
}
