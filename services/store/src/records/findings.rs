//! Counting findings. Whole quarter-hours come from their roll-ups, and the edges of a range from the records.

use std::collections::BTreeMap;
use std::ops::Range;

use cdr::{Finding, Record, Timestamp};
use serde::Serialize;
use serde_json::{Value, json};
use sqlx::postgres::PgRow;
use sqlx::types::Json;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;

use super::rollup::signed;
use crate::db::QUARTER;
use crate::db::{Result, Store, storable, time};

cdr::words! {
    /// Who sent a message: our SBC, or the partner.
    Sender {
        Us = "us",
        Them = "them",
    }
}

/// The calls with one finding.
#[derive(Debug, Serialize, ToSchema)]
pub struct FindingCount {
    pub operator: String,
    pub sent_by: Sender,
    pub rule: String,
    /// The header, method or status that it is about, if it is about one.
    pub subject: Option<String>,
    pub calls: i64,
    /// This and `detail` are those of one of the calls.
    pub clause: Option<String>,
    pub detail: Option<String>,
    /// A range that holds their starts.
    pub from: Timestamp,
    pub to: Timestamp,
}

/// Whether the finding `f` of a row of `cdrs` is about a message of ours. Null if neither side is ours.
pub(super) const BY_US: &str =
    "(f ->> 'sender' = CASE direction WHEN 'incoming' THEN 'callee' WHEN 'outgoing' THEN 'caller' END)";

/// Takes `removed` out of the roll-ups and puts `added` in, in the order of the keys, so that two cannot deadlock.
pub(super) async fn apply(connection: &mut PgConnection, removed: &[Record], added: &[Record]) -> Result<()> {
    let mut counts: BTreeMap<_, (i64, &Finding)> = BTreeMap::new();
    for (record, sign) in signed(removed, added) {
        let Some((operator, our_side)) = record.operator.as_deref().zip(record.our_side()) else { continue };
        for finding in &record.detail.findings {
            let (by_us, subject) = (finding.sender == our_side, finding.subject.as_deref().unwrap_or_default());
            let key = (record.start().floor(QUARTER), operator, by_us, &*finding.rule, subject);
            counts.entry(key).or_insert((0, finding)).0 += sign;
        }
    }
    let rows = counts.into_iter().map(|((quarter, operator, by_us, rule, subject), (calls, finding))| {
        json!({
            "quarter": quarter, "operator": operator, "by_us": by_us, "rule": rule, "subject": subject,
            "calls": calls, "clause": finding.clause, "detail": finding.detail,
        })
    });
    for rows in rows.collect::<Vec<Value>>().chunks(5000) {
        let upsert = sqlx::query(
            "INSERT INTO finding_rollups AS old SELECT * FROM jsonb_populate_recordset(NULL::finding_rollups, $1)
             ON CONFLICT (quarter, operator, by_us, rule, subject) DO UPDATE SET calls = old.calls + excluded.calls",
        );
        upsert.bind(Json(rows)).execute(&mut *connection).await?;
    }
    Ok(())
}

impl Store {
    /// The most frequent first.
    pub async fn findings(
        &self,
        period: Range<Timestamp>,
        operator: Option<&str>,
        limit: usize,
    ) -> Result<Vec<FindingCount>> {
        let (mut first_whole, mut last_whole) = (period.start.ceil(QUARTER), period.end.floor(QUARTER));
        if first_whole >= last_whole {
            (first_whole, last_whole) = (period.end, period.end);
        }
        let records = format!(
            "SELECT start_at, start_at + interval '1 millisecond', operator, {BY_US}, f ->> 'rule', coalesce(f ->> 'subject', ''),
                 1, f ->> 'clause', f ->> 'detail' FROM cdrs, jsonb_array_elements(detail -> 'findings') AS f"
        );
        let sql = format!(
            "SELECT operator, by_us, rule, nullif(subject, '') AS subject, sum(calls)::bigint AS calls,
                 min(clause) AS clause, min(detail) AS detail, min(first) AS first, max(last) AS last
             FROM (
                 SELECT quarter AS first, quarter + interval '15 minutes' AS last, operator, by_us, rule, subject, calls, clause, detail
                 FROM finding_rollups WHERE quarter >= $2 AND quarter < $3 AND calls > 0
                 UNION ALL {records} WHERE start_at >= $1 AND start_at < $2
                 UNION ALL {records} WHERE start_at >= $3 AND start_at < $4
             ) AS found
             WHERE operator = coalesce($5, operator) AND by_us IS NOT NULL GROUP BY 1, 2, 3, 4 ORDER BY 5 DESC, 1, 2, 3, 4 LIMIT $6"
        );
        let edges = [period.start, first_whole, last_whole, period.end];
        let query = edges.into_iter().fold(sqlx::query(&sql), |query, time| query.bind(time.utc()));
        let count = |row: &PgRow| {
            Ok(FindingCount {
                operator: row.try_get("operator")?,
                sent_by: if row.try_get("by_us")? { Sender::Us } else { Sender::Them },
                rule: row.try_get("rule")?,
                subject: row.try_get("subject")?,
                calls: row.try_get("calls")?,
                clause: row.try_get("clause")?,
                detail: row.try_get("detail")?,
                from: time(row, "first")?,
                to: time(row, "last")?,
            })
        };
        query.bind(operator.map(storable)).bind(limit as i64).fetch_all(self.pool()).await?.iter().map(count).collect()
    }
}
