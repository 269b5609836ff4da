//! What keeps an old day in the database.

use cdr::Timestamp;
use model::retention::Hold;

use crate::db::{Connection, DAY, Result};

/// Each row is a reason. Every time zone's months begin on a quarter-hour, so the roll-ups tell whose calls are open.
const REASONS: &str = "
    WITH closed AS (
        SELECT agreement, operator, month, from_at, to_at FROM closed_periods JOIN agreements ON id = agreement WHERE from_at < $2 AND to_at > $1
    ), quarters AS MATERIALIZED (
        SELECT DISTINCT quarter, operator, direction, answered FROM rollups WHERE quarter >= $1 AND quarter < $2 AND attempts > 0
    ), calls AS (
        SELECT quarter, operator, id AS agreement, answered FROM quarters LEFT JOIN agreements USING (operator, direction)
    ), unbilled AS MATERIALIZED (
        SELECT DISTINCT agreement, month FROM corrections WHERE settled_by IS NULL AND start_at >= $1 AND start_at < $2
    ), unpriced AS MATERIALIZED (
        SELECT DISTINCT agreement FROM unrated WHERE agreement = ANY(ARRAY(SELECT id FROM agreements)) AND start_at >= $1 AND start_at < $2
    ), open AS (
        SELECT *, operator IN (SELECT operator FROM agreements) AS is_billed FROM calls WHERE NOT EXISTS (
            SELECT FROM closed WHERE quarter >= from_at AND quarter < to_at AND calls.operator IN (operator, '')
            AND coalesce(calls.agreement = agreement, true)
        )
    )
    SELECT 1 AS rank, operator FROM open WHERE is_billed
    UNION SELECT 2, operator FROM reconciliations JOIN agreements ON agreements.id = agreement WHERE state IN ('open', 'sent')
        AND month::timestamp AT TIME ZONE 'UTC' - interval '15 hours' < $2 AND (month + interval '1 month 15 hours') AT TIME ZONE 'UTC' > $1
    UNION SELECT 3, operator FROM closed WHERE (operator, month) NOT IN (SELECT operator, month FROM seals)
    UNION SELECT 4, operator FROM closed JOIN unbilled USING (agreement, month)
    UNION SELECT 5, operator FROM calls WHERE NOT $3 AND answered AND agreement IS NULL AND operator <> ''
    UNION SELECT 5, operator FROM open WHERE NOT $3 AND NOT is_billed AND operator <> ''
    UNION SELECT 6, operator FROM closed JOIN unpriced USING (agreement) WHERE NOT $3
    UNION SELECT 7, operator FROM open WHERE NOT $3 AND operator = ''
    ORDER BY 1, 2";

/// The weightiest reason, if there is any.
pub async fn hold(connection: &mut Connection, day: Timestamp, include_unbilled: bool) -> Result<Option<Hold>> {
    let select = sqlx::query_as(REASONS).bind(day.utc()).bind((day + DAY).utc()).bind(include_unbilled);
    let reason: Option<(i32, String)> = select.fetch_optional(connection).await?;
    Ok(reason.map(|(rank, operator)| match rank {
        1 => Hold::MonthOpen(operator),
        2 => Hold::Disputed(operator),
        3 => Hold::NotSealed(operator),
        4 => Hold::LateRecords(operator),
        5 => Hold::NoAgreement(operator),
        6 => Hold::NoPrice(operator),
        _ => Hold::UnknownPeers,
    }))
}
