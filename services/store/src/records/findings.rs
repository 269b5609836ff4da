//! Counting findings. Whole quarter-hours come from their roll-ups, and the edges of a range from the records.

use std::collections::BTreeMap;
use std::ops::Range;

use cdr::{Finding, Record, Timestamp};
use model::records::{FindingCount, Sender};
use serde_json::{Value, json};
use sqlx::types::Json;
use sqlx::{FromRow, PgConnection};

use super::rollup::signed;
use crate::db::columns::Time;
use crate::db::{QUARTER, Result, storable};

/// Whether the finding `f` of a row of `cdrs` is about a message of ours. Null if neither side is ours.
pub(super) const BY_US: &str =
    "(f ->> 'sender' = CASE direction WHEN 'incoming' THEN 'callee' WHEN 'outgoing' THEN 'caller' END)";

/// Takes `removed` out of the roll-ups and puts `added` in, in the order of the keys, so that two cannot deadlock.
pub(super) async fn apply(connection: &mut PgConnection, removed: &[Record], added: &[Record]) -> Result<()> {
    let mut counts: BTreeMap<_, (i64, &Finding)> = BTreeMap::new();
    for (record, sign) in signed(removed, added) {
        let Some((operator, our_side)) = record.operator.as_deref().zip(record.our_side()) else { continue };
        for finding in &record.detail.findings {
            let by_us = finding.sender == our_side;
            let subject = finding.subject.as_deref().unwrap_or_default();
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
            "INSERT INTO finding_rollups AS old (quarter, operator, by_us, rule, subject, calls, clause, detail)
             SELECT quarter, operator, by_us, rule, subject, calls, clause, detail FROM jsonb_populate_recordset(NULL::finding_rollups, $1)
             ON CONFLICT (quarter, operator, by_us, rule, subject) DO UPDATE SET calls = old.calls + excluded.calls",
        );
        upsert.bind(Json(rows)).execute(&mut *connection).await?;
    }
    Ok(())
}

#[derive(FromRow)]
struct Row {
    operator: String,
    by_us: bool,
    rule: String,
    subject: Option<String>,
    calls: i64,
    clause: Option<String>,
    detail: Option<String>,
    #[sqlx(try_from = "Time")]
    first: Timestamp,
    #[sqlx(try_from = "Time")]
    last: Timestamp,
}

impl From<Row> for FindingCount {
    fn from(Row { operator, by_us, rule, subject, calls, clause, detail, first, last }: Row) -> Self {
        let sent_by = if by_us { Sender::Us } else { Sender::Them };
        Self { operator, sent_by, rule, subject, calls, clause, detail, from: first, to: last }
    }
}

/// The most frequent come first.
pub async fn count(
    connection: &mut PgConnection,
    period: Range<Timestamp>,
    operator: Option<&str>,
    limit: usize,
) -> Result<Vec<FindingCount>> {
    let mut whole = period.start.ceil(QUARTER)..period.end.floor(QUARTER);
    if whole.is_empty() {
        whole = period.end..period.end;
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
    let edges = [period.start, whole.start, whole.end, period.end];
    let select = edges.into_iter().fold(sqlx::query_as(&sql), |select, time| select.bind(time.utc()));
    let rows: Vec<Row> = select.bind(operator.map(storable)).bind(limit as i64).fetch_all(connection).await?;
    Ok(rows.into_iter().map(FindingCount::from).collect())
}
