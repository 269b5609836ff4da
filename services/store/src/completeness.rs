//! Where every record of a period has gone.

use std::collections::BTreeMap;
use std::ops::Range;

use cdr::{Direction, Timestamp};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sqlx::Row;
use utoipa::ToSchema;

use crate::health::{self, BlindTime};
use crate::records::rollup::QUARTER;
use crate::{Error, Result, Store, retention, word};

/// `records_in` is counted at ingest. The others are counted now, record by record, and add up to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Fates {
    pub records_in: i64,
    /// It has a price, or is billed as a late record.
    pub billed: i64,
    pub unanswered: i64,
    /// Answered, and no agreement or no row of a tariff prices it.
    pub unrated: i64,
    /// Answered, and the site file does not name its peer.
    pub unknown: i64,
    /// It is being priced.
    pub waiting: i64,
    /// It is past its retention.
    pub expired: i64,
    /// The rest. Anything but 0 is a fault.
    pub unexplained: i64,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CompletenessRow {
    pub operator: Option<String>,
    pub direction: Direction,
    #[serde(flatten)]
    pub fates: Fates,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Completeness {
    /// The range that was asked for, widened to whole quarter-hours.
    pub from: Timestamp,
    pub to: Timestamp,
    pub total: Fates,
    pub rows: Vec<CompletenessRow>,
    /// Calls of these times may have no record at all. The latest first.
    pub blind: Vec<BlindTime>,
    /// In UTC.
    pub expired_days: Vec<NaiveDate>,
}

const COUNTS: &str = "
    WITH gone AS (SELECT day_at FROM expired_days WHERE kind = 'records'), sums AS (
        SELECT operator, direction, attempts, date_trunc('day', quarter, 'UTC') IN (TABLE gone) AS is_gone
        FROM rollups WHERE quarter >= $1 AND quarter < $2 AND attempts <> 0
    ), booked AS (
        SELECT id, min(fate) AS fate FROM (
            SELECT id, 'billed' AS fate, agreement, start_at FROM prices
            UNION ALL SELECT id, 'billed', agreement, start_at FROM corrections
            UNION ALL SELECT id, 'unrated', agreement, start_at FROM unrated
        ) AS books WHERE agreement = ANY(ARRAY(SELECT id FROM agreements))
        AND start_at >= $1 - interval '1 hour' AND start_at < $2 + interval '1 hour' GROUP BY id
    ), terms AS (
        SELECT id AS agreement, operator, direction,
            id IN (SELECT agreement FROM reratings) OR (operator, direction) IN (SELECT operator, direction FROM rating_queue) AS is_busy
        FROM agreements
    )
    SELECT operator, direction, 'records_in' AS fate, sum(attempts)::bigint AS calls FROM sums GROUP BY 1, 2
    UNION ALL SELECT operator, direction, 'expired', sum(attempts)::bigint FROM sums WHERE is_gone GROUP BY 1, 2
    UNION ALL SELECT coalesce(operator, ''), direction, CASE
        WHEN answered_at IS NULL THEN 'unanswered' WHEN operator IS NULL THEN 'unknown' WHEN agreement IS NULL THEN 'unrated'
        WHEN fate IS NOT NULL THEN fate WHEN is_busy THEN 'waiting'
        -- A late record of no seconds leaves no correction.
        WHEN duration_ms = 0 AND id IN (SELECT id FROM cdr_revisions WHERE start_at >= $1 AND start_at < $2) THEN 'billed'
        ELSE 'unexplained' END, count(*)
    FROM cdrs LEFT JOIN terms USING (operator, direction) LEFT JOIN booked USING (id)
    WHERE start_at >= $1 AND start_at < $2 AND date_trunc('day', start_at, 'UTC') NOT IN (TABLE gone) GROUP BY 1, 2, 3";

/// From counts under the fields' names.
fn fates(counts: &BTreeMap<String, i64>) -> Result<Fates> {
    let mut fields: Map<String, Value> =
        serde_json::from_value(serde_json::json!(Fates::default())).unwrap_or_default();
    fields.extend(counts.iter().map(|(fate, &calls)| (fate.clone(), calls.into())));
    let it = Fates::deserialize(Value::Object(fields)).map_err(|error| Error::Failed(error.to_string()))?;
    let unexplained = it.records_in - it.billed - it.unanswered - it.unrated - it.unknown - it.waiting - it.expired;
    Ok(Fates { unexplained, ..it })
}

impl Store {
    pub async fn completeness(&self, period: Range<Timestamp>, now: Timestamp) -> Result<Completeness> {
        let (mut snapshot, period) =
            (self.long_snapshot().await?, period.start.floor(QUARTER)..period.end.ceil(QUARTER));
        let (mut groups, mut total) = (BTreeMap::<(String, Direction), BTreeMap<_, _>>::new(), BTreeMap::new());
        for row in sqlx::query(COUNTS).bind(period.start.utc()).bind(period.end.utc()).fetch_all(&mut *snapshot).await?
        {
            let group =
                groups.entry((row.try_get("operator")?, word(&row, "direction", Direction::from_word)?)).or_default();
            for counts in [group, &mut total] {
                *counts.entry(row.try_get("fate")?).or_default() += row.try_get::<i64, _>("calls")?;
            }
        }
        let row = |((operator, direction), counts): ((String, _), _)| {
            Ok(CompletenessRow {
                operator: Some(operator).filter(|code| !code.is_empty()),
                direction,
                fates: fates(&counts)?,
            })
        };
        Ok(Completeness {
            from: period.start,
            to: period.end,
            total: fates(&total)?,
            rows: groups.into_iter().map(row).collect::<Result<_>>()?,
            blind: health::blind_times(&mut snapshot, &period, now).await?,
            expired_days: retention::expired_days(&mut snapshot, &period).await?,
        })
    }
}
