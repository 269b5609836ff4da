//! The entries behind a figure of a statement, page by page.

use billing::ledger::{AgreementId, CallKey, StoredAgreement};
use billing::statement::Sum;
use billing::{Cost, Decimal, Item, Month, Payer};
use cdr::{Span, Timestamp};
use chrono::NaiveDate;
use sqlx::postgres::PgRow;
use sqlx::{FromRow, Postgres, QueryBuilder};
use uuid::Uuid;

use super::rows::{CallColumns, CostColumns, ItemColumns, SumColumns};
use crate::db::{Connection, Cursor, DAY, Result, storable};

/// No time zone is further than this from UTC.
const ANY_ZONE: Span = Span::secs(15 * 3600);

type Sql = QueryBuilder<'static, Postgres>;

/// Some of the calls on one agreement's part of a statement. An empty text selects those that have none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Selection {
    pub payer: Option<Payer>,
    pub destination: Option<String>,
    pub band: Option<String>,
    pub origin: Option<String>,
    pub point: Option<String>,
    pub transit: Option<String>,
    pub rate: Option<Decimal>,
    pub setup_fee: Option<Decimal>,
    pub day: Option<NaiveDate>,
    /// Instead of the month's own calls, this selects the corrections of this month that the statement takes.
    pub late_of: Option<Month>,
}

/// A selection on one statement.
pub struct Figure<'a> {
    pub agreement: &'a StoredAgreement,
    pub month: Month,
    pub is_closed: bool,
    pub selection: &'a Selection,
}

/// A price or a correction.
#[derive(Debug)]
pub struct Entry {
    pub id: Uuid,
    pub payer: Payer,
    /// It is `None` for a correction, whose cost is a difference.
    pub item: Option<Item>,
    pub cost: Cost,
}

#[derive(FromRow)]
struct EntryRow {
    id: Uuid,
    #[sqlx(try_from = "String")]
    payer: Payer,
    #[sqlx(flatten)]
    cost: CostColumns,
}

impl Figure<'_> {
    /// Appends `FROM … WHERE …`. `table` has the month's own prices, or their totals.
    fn push_source(&self, sql: &mut Sql, table: &str) {
        let selection = self.selection;
        let table = if selection.late_of.is_some() { "corrections" } else { table };
        sql.push(format_args!(" FROM {table} WHERE agreement = ")).push_bind(self.agreement.id);
        sql.push(" AND month = ").push_bind(selection.late_of.unwrap_or(self.month).first_day());
        selection.payer.map(|payer| sql.push(" AND payer = ").push_bind(payer.as_str()));
        if selection.late_of.is_some() {
            sql.push(" AND settled_by IS NOT DISTINCT FROM ").push_bind(self.is_closed.then(|| self.month.to_string()));
            return;
        }
        let texts = [
            ("destination", &selection.destination),
            ("band", &selection.band),
            ("origin", &selection.origin),
            ("point", &selection.point),
            ("transit", &selection.transit),
        ];
        for (column, text) in texts {
            text.as_deref().map(|text| sql.push(format_args!(" AND {column} = ")).push_bind(storable(text)));
        }
        for (column, figure) in [("rate", selection.rate), ("setup_fee", selection.setup_fee)] {
            figure.map(|figure| sql.push(format_args!(" AND {column} = ")).push_bind(figure));
        }
        selection.day.map(|day| sql.push(" AND day = ").push_bind(day));
    }

    /// The prices' index is by start, so the days are given as times too.
    fn push_starts(&self, sql: &mut Sql) {
        let midnight = |day: NaiveDate| Timestamp::of_local(day.into(), chrono_tz::UTC);
        let first = self.selection.day.unwrap_or(self.month.first_day());
        let last = self.selection.day.unwrap_or(self.month.last_day());
        sql.push(" AND start_at > ").push_bind((midnight(first) - ANY_ZONE).utc());
        sql.push(" AND start_at < ").push_bind((midnight(last) + DAY + ANY_ZONE).utc());
    }
}

pub async fn total(connection: &mut Connection, figure: &Figure<'_>) -> Result<Sum> {
    let calls = if figure.selection.late_of.is_some() { "count(*)" } else { "coalesce(sum(calls), 0)::bigint" };
    let mut sql = Sql::new(format!(
        "SELECT {calls} AS calls, coalesce(sum(seconds), 0) AS seconds, coalesce(sum(amount), 0) AS amount"
    ));
    figure.push_source(&mut sql, "price_totals");
    Ok(sql.build_query_as::<SumColumns>().persistent(false).fetch_one(connection).await?.into())
}

/// The oldest come first, with the cursor of the next page if there is one.
pub async fn entries(
    connection: &mut Connection,
    figure: &Figure<'_>,
    after: Option<Cursor>,
    limit: usize,
) -> Result<(Vec<Entry>, Option<Cursor>)> {
    let are_prices = figure.selection.late_of.is_none();
    let mut sql = Sql::new("SELECT *");
    figure.push_source(&mut sql, "prices");
    if are_prices {
        figure.push_starts(&mut sql);
    }
    let (rows, next) = page(connection, sql, after, limit).await?;
    let entry = |row: &PgRow| {
        let EntryRow { id, payer, cost } = EntryRow::from_row(row)?;
        let item = are_prices.then(|| ItemColumns::from_row(row)).transpose()?.map(Item::from);
        Ok(Entry { id, payer, item, cost: cost.cost(figure.agreement.settings.currency()) })
    };
    Ok((rows.iter().map(entry).collect::<Result<_>>()?, next))
}

/// The same for the ids of calls without a price.
pub async fn unrated(
    connection: &mut Connection,
    agreement: AgreementId,
    month: Option<Month>,
    lacks: Option<&str>,
    after: Option<Cursor>,
    limit: usize,
) -> Result<(Vec<Uuid>, Option<Cursor>)> {
    let mut sql = Sql::new("SELECT * FROM unrated WHERE agreement = ");
    sql.push_bind(agreement);
    month.map(|month| sql.push(" AND month = ").push_bind(month.first_day()));
    lacks.map(|lacks| sql.push(" AND lacks = ").push_bind(storable(lacks)));
    let (rows, next) = page(connection, sql, after, limit).await?;
    Ok((rows.iter().map(|row| Ok(call(row)?.id)).collect::<Result<_>>()?, next))
}

fn call(row: &PgRow) -> Result<CallKey> {
    Ok(CallColumns::from_row(row)?.into())
}

async fn page(
    connection: &mut Connection,
    mut sql: Sql,
    after: Option<Cursor>,
    limit: usize,
) -> Result<(Vec<PgRow>, Option<Cursor>)> {
    if let Some(Cursor(start, id)) = after {
        sql.push(" AND start_at >= ").push_bind(start.utc());
        sql.push(" AND (start_at > ").push_bind(start.utc()).push(" OR id > ").push_bind(id).push(")");
    }
    sql.push(" ORDER BY start_at, id LIMIT ").push_bind(limit as i64 + 1);
    let mut rows = sql.build().persistent(false).fetch_all(connection).await?;
    let has_more = rows.len() > limit;
    rows.truncate(limit);
    let last = rows.last().filter(|_| has_more).map(call).transpose()?;
    Ok((rows, last.map(|call| Cursor(call.start, call.id))))
}
