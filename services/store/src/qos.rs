//! Sums for the quality figures. Whole quarter-hours come from the roll-ups, and the edges of a range from the records.

use cdr::{Direction, Span, Timestamp};
use chrono::{DateTime, Utc};
use serde::Deserialize;
use sqlx::Row;
use utoipa::ToSchema;

use crate::records::rollup::QUARTER;
use crate::records::row::MOS_SCALE;
use crate::{Result, Store, storable};

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum GroupBy {
    #[default]
    Operator,
    Point,
    Trunk,
    Direction,
    /// All calls together.
    Total,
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

#[derive(Clone, Debug)]
pub struct Question {
    pub from: Timestamp,
    pub to: Timestamp,
    pub group_by: GroupBy,
    pub step: Option<Step>,
    /// An IANA name.
    pub timezone: &'static str,
    pub operator: Option<String>,
    pub point: Option<String>,
    pub direction: Option<Direction>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sums {
    /// The start of the step.
    pub time: Option<Timestamp>,
    pub group: Option<String>,
    pub attempts: u64,
    pub answered: u64,
    /// Answered, or failed for a reason of the subscriber's.
    pub effective: u64,
    pub blocked: u64,
    pub duration_ms: u64,
    /// The calls with a score on each scale, and the sum of their scores.
    pub narrowband: (u64, f64),
    pub wideband: (u64, f64),
}

pub(crate) fn causes(list: &[u8]) -> Vec<i16> {
    list.iter().copied().map(i16::from).collect()
}

/// Each record as if it were a roll-up of one call.
const RECORDS: &str = "SELECT start_at, coalesce(operator, ''), coalesce(point, ''),
    coalesce(CASE direction WHEN 'incoming' THEN incoming_route WHEN 'outgoing' THEN outgoing_route END, ''),
    direction, answered_at IS NOT NULL, q850_cause, 1, CASE WHEN answered_at IS NULL THEN 0 ELSE duration_ms END,
    (mos_narrow IS NOT NULL)::int, coalesce(mos_narrow, 0), (mos_wide IS NOT NULL)::int, coalesce(mos_wide, 0) FROM cdrs";

impl Store {
    /// In the order of time and group. Steps and groups without calls have no row.
    pub async fn qos(&self, question: &Question) -> Result<Vec<Sums>> {
        let Question { from, to, step, .. } = *question;
        let (mut first_whole, mut last_whole) = (from.ceil(QUARTER), to.floor(QUARTER));
        if first_whole >= last_whole || step.is_some_and(Step::reads_records) {
            (first_whole, last_whole) = (to, to);
        }
        let group = match question.group_by {
            GroupBy::Operator => "operator",
            GroupBy::Point => "point",
            GroupBy::Trunk => "trunk",
            GroupBy::Direction => "direction",
            GroupBy::Total => "''",
        };
        let time = match step {
            None => "NULL::timestamptz".to_owned(),
            Some(Step::Hour) => "date_trunc('hour', at, $5)".to_owned(),
            Some(Step::Day) => "date_trunc('day', at, $5)".to_owned(),
            Some(step) => format!("date_bin('{} milliseconds', at, '1900-01-01Z')", step.length().whole_millis()),
        };
        let sql = format!(
            "SELECT {time}, nullif({group}, ''), sum(attempts)::bigint,
                 sum(attempts * answered::int)::bigint,
                 sum(attempts) FILTER (WHERE answered OR q850_cause = ANY($6))::bigint,
                 sum(attempts) FILTER (WHERE NOT answered AND q850_cause = ANY($7))::bigint,
                 sum(duration_ms)::bigint, sum(narrow_calls)::bigint, sum(narrow_sum)::bigint, sum(wide_calls)::bigint, sum(wide_sum)::bigint
             FROM (
                 SELECT quarter AS at, operator, point, trunk, direction, answered, q850_cause, attempts, duration_ms,
                     narrow_calls, narrow_sum, wide_calls, wide_sum FROM rollups WHERE quarter >= $2 AND quarter < $3
                 UNION ALL {RECORDS} WHERE start_at >= $1 AND start_at < $2
                 UNION ALL {RECORDS} WHERE start_at >= $3 AND start_at < $4
             ) AS calls
             WHERE ($8 IS NULL OR operator = $8) AND ($9 IS NULL OR point = $9) AND ($10 IS NULL OR direction = $10)
             GROUP BY 1, 2 HAVING sum(attempts) > 0 ORDER BY 1, 2"
        );
        let query = [from, first_whole, last_whole, to]
            .into_iter()
            .fold(sqlx::query(&sql), |query, time| query.bind(time.utc()));
        let site = self.site().await?;
        let query = query
            .bind(question.timezone)
            .bind(causes(&site.quality().ner_causes))
            .bind(causes(&site.quality().blocking_causes));
        let filters =
            [question.operator.as_deref(), question.point.as_deref(), question.direction.map(Direction::as_str)];
        let rows =
            filters.into_iter().fold(query, |query, text| query.bind(text.map(storable))).fetch_all(&self.pool).await?;
        let sums = |row: &sqlx::postgres::PgRow| {
            let count =
                |place: usize| Result::<u64>::Ok(row.try_get::<Option<i64>, _>(place)?.unwrap_or(0).unsigned_abs());
            Ok(Sums {
                time: row.try_get::<Option<DateTime<Utc>>, _>(0)?.map(Timestamp::from),
                group: row.try_get(1)?,
                attempts: count(2)?,
                answered: count(3)?,
                effective: count(4)?,
                blocked: count(5)?,
                duration_ms: count(6)?,
                narrowband: (count(7)?, count(8)? as f64 / MOS_SCALE),
                wideband: (count(9)?, count(10)? as f64 / MOS_SCALE),
            })
        };
        rows.iter().map(sums).collect()
    }
}
