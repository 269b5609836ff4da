//! A month as it was closed.

use std::collections::BTreeMap;
use std::ops::Range;

use billing::Month;
use cdr::Timestamp;
use chrono::NaiveDate;
use sha2::{Digest, Sha256};
use sqlx::{PgConnection, Postgres, QueryBuilder, Row, Transaction};

use super::digest::{self, Days, SealedDay};
use crate::db::{Error, Result, Store, storable, time};
use crate::records::billed::Prices;
use crate::records::{Extract, row};
use crate::retention;

/// Which records are a month's: the operator's, each in the period of its direction's agreement, else in that of any.
pub(crate) struct Scope {
    operator: String,
    month: Month,
    pub closed_at: Timestamp,
    periods: Vec<(String, Range<Timestamp>)>,
}

impl Scope {
    pub async fn read(connection: &mut PgConnection, operator: &str, month: Month) -> Result<Self> {
        let select = sqlx::query(
            "SELECT closed_at, direction, from_at, to_at FROM statements JOIN agreements USING (operator)
             JOIN closed_periods ON (agreement, closed_periods.month) = (id, statements.month) WHERE operator = $1 AND statements.month = $2",
        );
        let rows = select.bind(storable(operator)).bind(month.first_day()).fetch_all(connection).await?;
        let missing = || Error::Missing(format!("{} is not closed for {}", month.name(), cdr::text::quoted(operator)));
        let periods =
            rows.iter().map(|row| Ok((row.try_get("direction")?, time(row, "from_at")?..time(row, "to_at")?)));
        let closed_at = time(rows.first().ok_or_else(missing)?, "closed_at")?;
        Ok(Self { operator: operator.to_owned(), month, closed_at, periods: periods.collect::<Result<_>>()? })
    }

    fn hull(&self) -> Range<Timestamp> {
        let edges = || self.periods.iter().flat_map(|(_, period)| [period.start, period.end]);
        edges().min().unwrap_or_default()..edges().max().unwrap_or_default()
    }

    /// The same as the condition of [`Self::extract`].
    pub fn has(&self, record: &cdr::Record) -> bool {
        let own = self.periods.iter().find(|(direction, _)| direction == record.direction.as_str());
        record.operator.as_deref() == Some(&self.operator)
            && own.map_or_else(|| self.hull(), |(_, period)| period.clone()).contains(&record.start())
    }

    fn push_range(sql: &mut QueryBuilder<'static, Postgres>, period: &Range<Timestamp>) {
        sql.push("start_at >= ").push_bind(period.start.utc()).push(" AND start_at < ").push_bind(period.end.utc());
    }

    /// A record's first revision after the closing says what it was then.
    async fn extract(&self, store: &Store, mut snapshot: Transaction<'static, Postgres>) -> Result<Extract> {
        let (columns, closed_at) = (row::COLUMNS, self.closed_at.utc());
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
        Self::push_range(sql.push_bind(self.operator.clone()).push(" AND "), &self.hull());
        for (direction, period) in &self.periods {
            Self::push_range(sql.push(" AND (direction <> ").push_bind(direction.clone()).push(" OR "), period);
            sql.push(")");
        }
        let gone = retention::gone_days(&mut snapshot, &self.hull()).await?;
        let expired_days = retention::expired_days(&mut snapshot, &self.hull()).await?;
        let archived_days = gone.iter().copied().filter(|day| !expired_days.contains(day)).collect();
        sql.push(" AND (start_at AT TIME ZONE 'UTC')::date <> ALL(").push_bind(gone).push(")");
        let mut extract =
            Extract::open(store, snapshot, sql, Some(Prices::Of(self.operator.clone(), self.month))).await?;
        (extract.expired_days, extract.archived_days) = (expired_days, archived_days);
        Ok(extract)
    }
}

pub(super) struct Digests {
    pub closed_at: Timestamp,
    pub statement: String,
    pub invoices: BTreeMap<String, String>,
    pub days: Vec<SealedDay>,
    pub expired_days: Vec<NaiveDate>,
    pub archived_days: Vec<NaiveDate>,
    /// The calls that have come or changed since. They are not sealed, and are billed as corrections.
    pub late_calls: i64,
}

/// Those that the closing issued. Credit notes come later.
async fn invoices(connection: &mut PgConnection, scope: &Scope) -> Result<BTreeMap<String, String>> {
    let select =
        sqlx::query("SELECT * FROM invoices WHERE operator = $1 AND month = $2 AND document ->> 'kind' = 'invoice'");
    let mut digests = BTreeMap::new();
    for row in select.bind(&scope.operator).bind(scope.month.first_day()).fetch_all(connection).await? {
        let mut parts = vec![digest::of_json(row.try_get("document")?)];
        for file in ["pdf", "ubl", "csv"] {
            parts.push(hex::encode(Sha256::digest(row.try_get::<&[u8], _>(file)?)));
        }
        digests.insert(row.try_get("number")?, digest::of_json(parts.into()));
    }
    Ok(digests)
}

impl Store {
    /// The records of a closed month as they were then, each with its price on that statement.
    pub async fn extract_closed(&self, operator: &str, month: Month) -> Result<Extract> {
        let mut snapshot = self.long_snapshot().await?;
        Scope::read(&mut snapshot, operator, month).await?.extract(self, snapshot).await
    }

    pub(super) async fn digests(&self, operator: &str, month: Month) -> Result<Digests> {
        let mut snapshot = self.long_snapshot().await?;
        let scope = Scope::read(&mut snapshot, operator, month).await?;
        let select = sqlx::query_scalar("SELECT document FROM statements WHERE operator = $1 AND month = $2");
        let document = select.bind(operator).bind(month.first_day()).fetch_one(&mut *snapshot).await?;
        let count = sqlx::query_scalar(
            "SELECT count(*) FROM (
                 SELECT DISTINCT call_key, id FROM cdr_revisions JOIN cdrs USING (id, call_key) WHERE replaced_at > $2 AND cdrs.operator = $1
                 AND cdr_revisions.start_at >= $3 AND cdr_revisions.start_at < $4 AND cdrs.start_at >= $3 AND cdrs.start_at < $4
             ) AS late",
        );
        let count = count.bind(operator).bind(scope.closed_at.utc()).bind(scope.hull().start.utc());
        let late_calls = count.bind(scope.hull().end.utc()).fetch_one(&mut *snapshot).await?;
        let invoices = invoices(&mut snapshot, &scope).await?;
        let (mut extract, mut days) = (scope.extract(self, snapshot).await?, Days::default());
        while let Some(page) = extract.next().await? {
            page.each_call(|record, price| days.add(&digest::cells(record, price)).map_err(Error::Failed))?;
        }
        Ok(Digests {
            closed_at: scope.closed_at,
            statement: digest::of_json(document),
            invoices,
            days: days.finish(),
            expired_days: extract.expired_days,
            archived_days: extract.archived_days,
            late_calls,
        })
    }
}
