//! Alerts, from the first breach of a rule to their end. Every change holds `Lock::Alerts`, so each happens once,
//! however many servers watch.

mod channels;
mod rules;
mod silences;

use std::ops::Range;

use cdr::{Span, Timestamp};
use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;
use uuid::Uuid;

pub use channels::{ChannelState, Delivery};
pub use silences::{NewSilence, Silence};

use crate::db::{Error, Lock, Result, Store, json, storable, storable_json, time};

/// Further breaches are left out until some end.
pub const MAX_OPEN: i64 = 1000;
const MAX_RESOLVED: i64 = 10_000;
const MAX_LISTED: i64 = MAX_OPEN + 500;

/// What is wrong, as it was at its worst.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = AlertReport)]
pub struct Report {
    pub rule_name: String,
    /// The partner's code, if it is about one.
    pub operator: Option<String>,
    /// When it began, as far as is known.
    pub since: Timestamp,
    /// The figure, its value and its main cause, in words.
    pub summary: String,
    pub value: f64,
    /// How far the value is beyond its limit.
    pub excess: f64,
    /// Where to look in the dashboard: a path with its query.
    pub page: String,
    pub example_call: Option<Uuid>,
}

/// A rule's condition holds for one operator, link or probe.
pub struct Breach {
    pub rule: i32,
    pub subject: String,
    pub report: Report,
    /// Without its minimum sample it begins no alert, but keeps one from ending.
    pub has_sample: bool,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Alert {
    pub id: i64,
    pub rule: i32,
    /// The operator, link or probe.
    pub subject: String,
    #[serde(flatten)]
    pub report: Report,
    pub fired_at: Timestamp,
    /// When the condition stopped holding. Null while it is open.
    pub resolved_at: Option<Timestamp>,
    pub acknowledged_by: Option<String>,
    pub acknowledged_at: Option<Timestamp>,
    /// Of an open alert: no message about it goes out before then.
    pub silenced_until: Option<Timestamp>,
}

/// `$1` is now.
const SILENCED_UNTIL: &str = "(SELECT max(until) FROM silences s WHERE until > $1 AND alerts.resolved_at IS NULL
    AND coalesce(s.rule = alerts.rule, true) AND coalesce(s.subject = alerts.subject, true)
    AND (s.operator IS NULL OR s.operator = alerts.report ->> 'operator'))";

fn maybe_time(row: &PgRow, column: &str) -> Result<Option<Timestamp>> {
    Ok(row.try_get::<Option<DateTime<Utc>>, _>(column)?.map(Timestamp::from))
}

fn alert(row: &PgRow) -> Result<Alert> {
    Ok(Alert {
        id: row.try_get("id")?,
        rule: row.try_get("rule")?,
        subject: row.try_get("subject")?,
        report: json(row, "report")?,
        fired_at: time(row, "fired_at")?,
        resolved_at: maybe_time(row, "resolved_at")?,
        acknowledged_by: row.try_get("acknowledged_by")?,
        acknowledged_at: maybe_time(row, "acknowledged_at")?,
        silenced_until: maybe_time(row, "silenced_until")?,
    })
}

/// Notes the breaches. Returns the alerts that they keep up.
async fn note(connection: &mut PgConnection, breaches: &[Breach], now: Timestamp) -> Result<Vec<i64>> {
    let mut ids = Vec::new();
    for breach in breaches {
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
        let upsert = upsert.bind(now.utc()).bind(breach.has_sample).bind(MAX_OPEN);
        ids.extend(upsert.fetch_optional(&mut *connection).await? as Option<i64>);
    }
    Ok(ids)
}

impl Store {
    /// Moves every alert on to `now`, and queues the messages that are due. An alert fires when its breach has lasted for
    /// its rule's duration, and is resolved when it has been gone as long. `durations` has the rules that are on.
    pub async fn advance_alerts(&self, durations: &[(i32, Span)], breaches: &[Breach], now: Timestamp) -> Result<()> {
        const DURATION: &str =
            "coalesce(($3::bigint[])[array_position($4::int[], rule)], 0) * interval '1 microsecond'";
        let mut transaction = self.locked(Lock::Alerts).await?;
        let held = note(&mut transaction, breaches, now).await?;
        let (rules, micros): (Vec<i32>, Vec<i64>) = durations.iter().map(|&(rule, span)| (rule, span.0)).unzip();
        let (mut ended, returning) = (Vec::new(), "RETURNING *, NULL::timestamptz AS silenced_until");
        for statement in [
            "DELETE FROM alerts WHERE fired_at IS NULL AND id <> ALL($2)".to_owned(),
            format!("UPDATE alerts SET fired_at = $1 WHERE fired_at IS NULL AND noticed_at + {DURATION} <= $1"),
            "UPDATE alerts SET clear_since = $1 WHERE resolved_at IS NULL AND clear_since IS NULL AND id <> ALL($2)"
                .to_owned(),
            format!(
                "UPDATE alerts SET resolved_at = clear_since WHERE resolved_at IS NULL AND clear_since + {DURATION} <= $1 {returning}"
            ),
        ] {
            let query = sqlx::query(&statement).bind(now.utc()).bind(&held).bind(&micros).bind(&rules);
            ended = query.fetch_all(&mut *transaction).await?;
        }
        let announce = format!(
            "UPDATE alerts SET is_announced = true
             WHERE resolved_at IS NULL AND fired_at IS NOT NULL AND NOT is_announced AND {SILENCED_UNTIL} IS NULL {returning}"
        );
        let begun = sqlx::query(&announce).bind(now.utc()).fetch_all(&mut *transaction).await?;
        for row in begun.iter().chain(&ended) {
            if row.try_get("is_announced")? {
                let alert = alert(row)?;
                let status = if alert.resolved_at.is_some() { "resolved" } else { "firing" };
                channels::enqueue(&mut transaction, alert.id, json!({ "status": status, "alert": alert })).await?;
            }
        }
        if !ended.is_empty() {
            let trim = "DELETE FROM alerts WHERE id IN
                (SELECT id FROM alerts WHERE resolved_at IS NOT NULL ORDER BY resolved_at DESC OFFSET $1)";
            sqlx::query(trim).bind(MAX_RESOLVED).execute(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// The open ones, and then the resolved ones that touch the period. Each kind has its latest first.
    pub async fn alerts(&self, period: &Range<Timestamp>, now: Timestamp) -> Result<Vec<Alert>> {
        let select = format!(
            "SELECT *, {SILENCED_UNTIL} AS silenced_until FROM alerts
             WHERE fired_at IS NOT NULL AND (resolved_at IS NULL OR resolved_at >= $2 AND noticed_at < $3)
             ORDER BY resolved_at IS NULL DESC, fired_at DESC, id DESC LIMIT {MAX_LISTED}"
        );
        let select = sqlx::query(&select).bind(now.utc()).bind(period.start.utc()).bind(period.end.utc());
        select.fetch_all(self.pool()).await?.iter().map(alert).collect()
    }

    /// The first to do so stays named.
    pub async fn acknowledge_alert(&self, id: i64, by: &str) -> Result<()> {
        let update = sqlx::query(
            "UPDATE alerts SET acknowledged_by = coalesce(acknowledged_by, $2), acknowledged_at = coalesce(acknowledged_at, now())
             WHERE id = $1 AND fired_at IS NOT NULL",
        );
        found(update.bind(id).bind(by).execute(self.pool()).await?.rows_affected(), "alert", id)
    }
}

fn found(rows: u64, what: &str, id: impl std::fmt::Display) -> Result<()> {
    (rows > 0).then_some(()).ok_or_else(|| Error::Missing(format!("there is no {what} {id}")))
}

/// Refuses one more row in a table that is full.
async fn make_room(connection: &mut PgConnection, table: &str, what: &str, limit: i64) -> Result<()> {
    let rows: i64 = sqlx::query_scalar(&format!("SELECT count(*) FROM {table}")).fetch_one(connection).await?;
    (rows < limit).then_some(()).ok_or_else(|| Error::Limit(format!("there are {limit} {what} already; delete one")))
}
