//! Counting what has become of every record of a period.

use std::ops::Range;

use cdr::{Direction, Span, Timestamp};
use chrono::NaiveDate;
use model::completeness::Fate;
use sqlx::FromRow;

use crate::db::{Connection, Result};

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
            ) AS ledger WHERE start_at >= $4 AND start_at < $5 GROUP BY 1, 2
        ) AS posted USING (call_key, id)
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

#[derive(FromRow)]
pub struct FateCount {
    /// It is empty for the calls that have none.
    pub operator: String,
    #[sqlx(try_from = "String")]
    pub direction: Direction,
    #[sqlx(try_from = "String")]
    pub fate: Fate,
    pub calls: i64,
}

/// `period` is of whole quarter-hours. The records of `gone_days` are counted from the roll-ups alone.
pub async fn count(
    connection: &mut Connection,
    period: &Range<Timestamp>,
    gone_days: &[NaiveDate],
) -> Result<Vec<FateCount>> {
    // With a list of all agreements, a range of prices is found through the index.
    let agreements: Vec<i32> = sqlx::query_scalar("SELECT id FROM agreements").fetch_all(&mut *connection).await?;
    let select = sqlx::query_as(COUNTS).bind(period.start.utc()).bind(period.end.utc()).bind(agreements);
    let select = select.bind((period.start - DRIFT).utc()).bind((period.end + DRIFT).utc()).bind(gone_days);
    Ok(select.fetch_all(connection).await?)
}
