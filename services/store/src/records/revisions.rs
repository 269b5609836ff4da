//! What a closed month's records were before they changed, so that the month can be read as it was closed.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use cdr::{Record, Timestamp};
use chrono::NaiveDate;
use model::seals::Scope;
use sqlx::{FromRow, Postgres, QueryBuilder};
use uuid::Uuid;

use super::{index, row};
use crate::db::columns::Time;
use crate::db::{Connection, Result, storable_json};

#[derive(FromRow)]
struct ClosedMonth {
    operator: String,
    from_at: Time,
    to_at: Time,
}

impl ClosedMonth {
    fn contains(&self, record: &Record) -> bool {
        record.operator.as_deref() == Some(&self.operator) && (self.from_at..self.to_at).contains(&record.start().utc())
    }
}

/// It runs in the transaction that writes the records, which holds or shares `Lock::Merges`.
/// A revision without a record says that the call had none until then.
pub(super) async fn keep(connection: &mut Connection, replaced: &[Record], added: &[Record]) -> Result<()> {
    let all = || replaced.iter().chain(added);
    let select = sqlx::query_as(
        "SELECT operator, min(from_at) AS from_at, max(to_at) AS to_at FROM closed_periods JOIN agreements ON id = agreement
         GROUP BY operator, month HAVING max(to_at) > $1 AND min(from_at) <= $2",
    );
    let first = all().map(Record::start).min().map(Timestamp::utc);
    let last = all().map(Record::start).max().map(Timestamp::utc);
    let closed: Vec<ClosedMonth> = select.bind(first).bind(last).fetch_all(&mut *connection).await?;
    let is_closed = |record: &&Record| closed.iter().any(|month| month.contains(record));
    let mut touched: HashSet<Uuid> = all().filter(is_closed).map(|record| record.id).collect();
    let mut revised = Vec::new();
    let mut documents = Vec::new();
    for (position, record) in all().enumerate() {
        if touched.remove(&record.id) {
            revised.push(record);
            documents.push((position < replaced.len()).then(|| storable_json(record)).transpose()?);
        }
    }
    if revised.is_empty() {
        return Ok(());
    }
    let (call_keys, ids, starts) = index::entries(revised);
    let now = next_time(connection, &ids).await?;
    let insert = sqlx::query(
        "INSERT INTO cdr_revisions (id, call_key, start_at, record, replaced_at)
         SELECT *, $5 FROM unnest($1::uuid[], $2::bigint[], $3::timestamptz[], $4::jsonb[])",
    );
    insert.bind(ids).bind(call_keys).bind(starts).bind(documents).bind(now).execute(connection).await?;
    Ok(())
}

/// A revision has to come after every closing and after the call's earlier revisions, even if the clock has stepped back.
async fn next_time(connection: &mut Connection, ids: &[Uuid]) -> Result<Time> {
    let earlier = sqlx::query_scalar("SELECT max(replaced_at) FROM cdr_revisions WHERE id = ANY($1)");
    let earlier: Option<Time> = earlier.bind(ids).fetch_one(&mut *connection).await?;
    let now = sqlx::query_scalar(
        "SELECT greatest(clock_timestamp(), greatest($1, max(closed_at)) + interval '1 microsecond') FROM statements",
    );
    Ok(now.bind(earlier).fetch_one(connection).await?)
}

/// When each of these calls last changed within a closed month. Those that never did are left out.
pub async fn last_changes(connection: &mut Connection, ids: &[Uuid]) -> Result<HashMap<Uuid, Timestamp>> {
    let select = sqlx::query_as("SELECT id, max(replaced_at) FROM cdr_revisions WHERE id = ANY($1) GROUP BY 1");
    let rows: Vec<(Uuid, Time)> = select.bind(ids).fetch_all(connection).await?;
    Ok(rows.into_iter().map(|(id, at)| (id, at.into())).collect())
}

/// Counts the calls of a closed month that have come or changed since its closing.
pub async fn count_late(connection: &mut Connection, scope: &Scope) -> Result<i64> {
    let count = sqlx::query_scalar(
        "SELECT count(*) FROM (
             SELECT DISTINCT call_key, id FROM cdr_revisions JOIN cdrs USING (id, call_key) WHERE replaced_at > $2 AND cdrs.operator = $1
             AND cdr_revisions.start_at >= $3 AND cdr_revisions.start_at < $4 AND cdrs.start_at >= $3 AND cdrs.start_at < $4
         ) AS late",
    );
    let span = scope.span();
    let count = count.bind(&scope.operator).bind(scope.closed_at.utc()).bind(span.start.utc()).bind(span.end.utc());
    Ok(count.fetch_one(connection).await?)
}

/// A record's first revision after the closing says what it was then. The condition is that of [`Scope::contains`].
pub(super) fn select_as_closed(scope: &Scope, gone_days: Vec<NaiveDate>) -> QueryBuilder<'static, Postgres> {
    let columns = row::COLUMNS;
    let closed_at = scope.closed_at.utc();
    let mut sql = QueryBuilder::new(format!(
        "SELECT {columns} FROM (SELECT call_key, {columns}, start_at FROM cdrs WHERE NOT EXISTS (
             SELECT 1 FROM cdr_revisions WHERE (id, call_key) = (cdrs.id, cdrs.call_key) AND replaced_at > "
    ));
    sql.push_bind(closed_at).push(format_args!(
        ") UNION ALL SELECT key, {columns}, at FROM (SELECT call_key AS key, record, start_at AS at FROM cdr_revisions AS own WHERE record IS NOT NULL
         AND replaced_at = (SELECT min(replaced_at) FROM cdr_revisions WHERE (id, call_key) = (own.id, own.call_key) AND replaced_at > "
    ));
    sql.push_bind(closed_at).push(
        ")) AS earlier, jsonb_populate_record(NULL::cdrs, record || jsonb_build_object('detail', record))) AS sealed WHERE operator = ",
    );
    sql.push_bind(scope.operator.clone()).push(" AND ");
    push_range(&mut sql, &scope.span());
    for (direction, period) in &scope.periods {
        sql.push(" AND (direction <> ").push_bind(direction.clone()).push(" OR ");
        push_range(&mut sql, period);
        sql.push(")");
    }
    sql.push(" AND (start_at AT TIME ZONE 'UTC')::date <> ALL(").push_bind(gone_days).push(")");
    sql
}

fn push_range(sql: &mut QueryBuilder<'static, Postgres>, period: &Range<Timestamp>) {
    sql.push("start_at >= ").push_bind(period.start.utc()).push(" AND start_at < ").push_bind(period.end.utc());
}
