//! Where every record of a period has gone.

use std::collections::BTreeMap;
use std::ops::Range;

use cdr::{Direction, Span, Timestamp};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use sqlx::Row;
use utoipa::ToSchema;

use crate::db::QUARTER;
use crate::db::{Error, Result, Store, word};
use crate::health::{self, BlindTime};
use crate::retention;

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
    /// It has left the database for the archive.
    pub archived: i64,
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
    WITH gone AS (SELECT day_at FROM expired_days WHERE kind = 'records'), sums AS MATERIALIZED (
        SELECT operator, direction, date_trunc('day', quarter, 'UTC') AS day_at, sum(attempts) AS attempts
        FROM rollups WHERE quarter >= $1 AND quarter < $2 AND attempts <> 0 GROUP BY 1, 2, 3
    ), found AS MATERIALIZED (
        SELECT operator, direction, answered_at IS NOT NULL AS answered, fate, duration_ms = 0 AND is_late AS is_empty, count(*) AS calls
        FROM cdrs LEFT JOIN (
            SELECT call_key, id, min(fate) AS fate, bool_or(fate IS NULL) AS is_late FROM (
                SELECT call_key, id, 'billed' AS fate, start_at FROM prices WHERE agreement = ANY($3)
                UNION ALL SELECT call_key, id, 'billed', start_at FROM corrections
                UNION ALL SELECT call_key, id, 'unrated', start_at FROM unrated WHERE agreement = ANY($3)
                UNION ALL SELECT call_key, id, NULL, start_at FROM cdr_revisions
            ) AS books WHERE start_at >= $4 AND start_at < $5 GROUP BY 1, 2
        ) AS booked USING (call_key, id)
        WHERE start_at >= $1 AND start_at < $2 AND (start_at AT TIME ZONE 'UTC')::date <> ALL($6) GROUP BY 1, 2, 3, 4, 5
    ), terms AS (
        SELECT id AS agreement, operator, direction,
            id IN (SELECT agreement FROM reratings) OR (operator, direction) IN (SELECT operator, direction FROM rating_queue) AS is_busy
        FROM agreements
    )
    SELECT operator, direction, 'records_in' AS fate, sum(attempts)::bigint AS calls FROM sums GROUP BY 1, 2
    UNION ALL SELECT operator, direction, CASE WHEN day_at IN (TABLE archived_days) THEN 'archived' ELSE 'expired' END, sum(attempts)::bigint
    FROM sums WHERE day_at IN (TABLE gone) GROUP BY 1, 2, 3
    UNION ALL SELECT coalesce(operator, ''), direction, CASE
        WHEN NOT answered THEN 'unanswered' WHEN operator IS NULL THEN 'unknown' WHEN agreement IS NULL THEN 'unrated'
        WHEN fate IS NOT NULL THEN fate WHEN is_busy THEN 'waiting'
        -- A late record of no seconds leaves no correction.
        WHEN is_empty THEN 'billed' ELSE 'unexplained' END, sum(calls)::bigint
    FROM found LEFT JOIN terms USING (operator, direction) GROUP BY 1, 2, 3";
/// A call's price may lie this far from its record, whose start a merge has moved.
const DRIFT: Span = Span::secs(3600);

/// From counts under the fields' names.
fn fates(counts: &BTreeMap<String, i64>) -> Result<Fates> {
    let mut fields: Map<String, Value> =
        serde_json::from_value(serde_json::json!(Fates::default())).unwrap_or_default();
    fields.extend(counts.iter().map(|(fate, &calls)| (fate.clone(), calls.into())));
    let it = Fates::deserialize(Value::Object(fields)).map_err(|error| Error::Failed(error.to_string()))?;
    let unexplained =
        it.records_in - it.billed - it.unanswered - it.unrated - it.unknown - it.waiting - it.expired - it.archived;
    Ok(Fates { unexplained, ..it })
}

impl Store {
    pub async fn completeness(&self, period: Range<Timestamp>, now: Timestamp) -> Result<Completeness> {
        let (mut snapshot, period) =
            (self.long_snapshot().await?, period.start.floor(QUARTER)..period.end.ceil(QUARTER));
        let (mut groups, mut total) = (BTreeMap::<(String, Direction), BTreeMap<_, _>>::new(), BTreeMap::new());
        let select = sqlx::query(COUNTS).bind(period.start.utc()).bind(period.end.utc());
        let select = select.bind(crate::ledger::agreements::ids(&mut snapshot).await?);
        let select = select.bind((period.start - DRIFT).utc()).bind((period.end + DRIFT).utc());
        let select = select.bind(retention::gone_days(&mut snapshot, &period).await?);
        for row in select.fetch_all(&mut *snapshot).await? {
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
