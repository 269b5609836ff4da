//! The steps of an alert: noticed, fired, announced, clear and resolved.

use cdr::{Span, Timestamp};

use super::{Alert, Breach, MAX_OPEN, SILENCED_UNTIL};
use crate::db::{Connection, Result, storable, storable_json};

const MAX_RESOLVED: i64 = 10_000;
const RETURNING_ALERT: &str = "RETURNING *, NULL::timestamptz AS silenced_until";

#[derive(sqlx::FromRow)]
pub struct Resolved {
    #[sqlx(flatten)]
    pub alert: Alert,
    /// The channels were told that it fired.
    pub is_announced: bool,
}

/// Opens an alert for the breach, or keeps the worse report in the open one. Returns that alert, if there is one.
pub async fn save_breach(transaction: &mut Connection, breach: &Breach, now: Timestamp) -> Result<Option<i64>> {
    let upsert = sqlx::query_scalar(
        "INSERT INTO alerts AS old (rule, subject, report, noticed_at) SELECT $1, $2, $3, $4
         WHERE EXISTS (SELECT FROM alerts WHERE (rule, subject) = ($1, $2) AND resolved_at IS NULL AND ($5 OR fired_at IS NOT NULL))
             OR $5 AND (SELECT count(*) FROM alerts WHERE resolved_at IS NULL) < $6
         ON CONFLICT (rule, subject) WHERE resolved_at IS NULL DO UPDATE SET clear_since = NULL, report = CASE
             WHEN $5 AND excluded.report -> 'excess' >= old.report -> 'excess'
             THEN excluded.report || jsonb_build_object('since', old.report -> 'since') ELSE old.report END
         RETURNING id",
    );
    let upsert = upsert.bind(breach.rule).bind(storable(&breach.subject)).bind(storable_json(&breach.report)?);
    Ok(upsert.bind(now.utc()).bind(breach.has_sample).bind(MAX_OPEN).fetch_optional(transaction).await?)
}

/// Fires and resolves the alerts whose time has come. `breached` are those whose condition holds now, and `durations` has
/// each rule's. A rule that is not in `durations` has none.
pub async fn advance(
    transaction: &mut Connection,
    breached: &[i64],
    durations: &[(i32, Span)],
    now: Timestamp,
) -> Result<Vec<Resolved>> {
    const DURATION: &str = "coalesce(($3::bigint[])[array_position($2::int[], rule)], 0) * interval '1 microsecond'";
    let (rules, micros): (Vec<i32>, Vec<i64>) = durations.iter().map(|&(rule, span)| (rule, span.0)).unzip();

    let drop_unfired = sqlx::query("DELETE FROM alerts WHERE fired_at IS NULL AND id <> ALL($1)");
    drop_unfired.bind(breached).execute(&mut *transaction).await?;

    let fire = format!("UPDATE alerts SET fired_at = $1 WHERE fired_at IS NULL AND noticed_at + {DURATION} <= $1");
    sqlx::query(&fire).bind(now.utc()).bind(&rules).bind(&micros).execute(&mut *transaction).await?;

    let clear =
        "UPDATE alerts SET clear_since = $1 WHERE resolved_at IS NULL AND clear_since IS NULL AND id <> ALL($2)";
    sqlx::query(clear).bind(now.utc()).bind(breached).execute(&mut *transaction).await?;

    let resolve = format!(
        "UPDATE alerts SET resolved_at = clear_since WHERE resolved_at IS NULL AND clear_since + {DURATION} <= $1 {RETURNING_ALERT}"
    );
    Ok(sqlx::query_as(&resolve).bind(now.utc()).bind(&rules).bind(&micros).fetch_all(transaction).await?)
}

/// Marks and returns the fired alerts that are neither announced yet nor silenced.
pub async fn mark_announced(transaction: &mut Connection, now: Timestamp) -> Result<Vec<Alert>> {
    let update = format!(
        "UPDATE alerts SET is_announced = true
         WHERE resolved_at IS NULL AND fired_at IS NOT NULL AND NOT is_announced AND {SILENCED_UNTIL} IS NULL {RETURNING_ALERT}"
    );
    Ok(sqlx::query_as(&update).bind(now.utc()).fetch_all(transaction).await?)
}

/// Deletes the oldest resolved alerts beyond the limit.
pub async fn delete_oldest(transaction: &mut Connection) -> Result<()> {
    let delete = sqlx::query(
        "DELETE FROM alerts WHERE id IN (SELECT id FROM alerts WHERE resolved_at IS NOT NULL ORDER BY resolved_at DESC OFFSET $1)",
    );
    delete.bind(MAX_RESOLVED).execute(transaction).await?;
    Ok(())
}
