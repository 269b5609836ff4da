//! The calls behind a figure, and the figures behind a call.

use std::collections::HashMap;

use billing::changes::TariffRow;
use billing::statement::Sum;
use billing::{Decimal, Item, Month, Payer, Rounding};
use cdr::{Direction, Record, Span, Timestamp};
use chrono::NaiveDate;
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Postgres, QueryBuilder, Row};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{StoredAgreement, agreements, prices, tariffs};
use crate::db::Cursor;
use crate::db::{Result, Store, json, storable, time, word};
use crate::records::load;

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
    /// In place of the month's own calls, the late and corrected records of this month that the statement takes.
    pub late_of: Option<Month>,
}

#[derive(Debug)]
pub struct PricedCall {
    /// Of a closed month, as it was then.
    pub record: Record,
    pub payer: Payer,
    /// `None` for a correction, whose seconds and amount are differences.
    pub item: Option<Item>,
    pub seconds: Decimal,
    pub amount: Decimal,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct CallPrice {
    pub operator: String,
    pub direction: Direction,
    /// The statement that it is on.
    pub month: Month,
    pub closed: bool,
    pub payer: Payer,
    pub currency: String,
    pub version: i32,
    pub row: TariffRow,
    pub item: Item,
    pub rounding: Rounding,
    pub seconds: Decimal,
    pub amount: Decimal,
    /// Like "0.01 + 0.012 × 91 / 60 = 0.028200".
    pub arithmetic: String,
}

/// A record, and all that the books say of it.
pub struct BookedCall {
    pub record: Record,
    /// The latest.
    pub price: Option<CallPrice>,
    pub corrections: Vec<Correction>,
    /// If no row prices it.
    pub lacks: Option<String>,
}

/// What a call of a closed month costs beyond what was billed for it.
#[derive(Debug, Serialize, ToSchema)]
pub struct Correction {
    pub month: Month,
    pub payer: Payer,
    pub currency: String,
    pub seconds: Decimal,
    pub amount: Decimal,
    /// The month of the statement, or the number of the credit note, that took it. Null while it waits.
    pub settled_by: Option<String>,
}

/// No time zone is further than this from UTC.
const ANY_ZONE: Span = Span::secs(15 * 3600);

impl Selection {
    /// Appends `FROM … WHERE …`, on the calls or on their totals.
    fn push(
        &self,
        sql: &mut QueryBuilder<'static, Postgres>,
        table: &str,
        agreement: i32,
        month: Month,
        is_closed: bool,
    ) {
        sql.push(format_args!(
            " FROM {} WHERE agreement = ",
            if self.late_of.is_some() { "corrections" } else { table }
        ))
        .push_bind(agreement);
        sql.push(" AND month = ").push_bind(self.late_of.unwrap_or(month).first_day());
        self.payer.map(|payer| sql.push(" AND payer = ").push_bind(payer.as_str()));
        if self.late_of.is_some() {
            sql.push(" AND settled_by IS NOT DISTINCT FROM ").push_bind(is_closed.then(|| month.to_string()));
            return;
        }
        let texts = [
            ("destination", &self.destination),
            ("band", &self.band),
            ("origin", &self.origin),
            ("point", &self.point),
            ("transit", &self.transit),
        ];
        for (column, text) in texts {
            text.as_deref().map(|text| sql.push(format_args!(" AND {column} = ")).push_bind(storable(text)));
        }
        for (column, figure) in [("rate", self.rate), ("setup_fee", self.setup_fee)] {
            figure.map(|figure| sql.push(format_args!(" AND {column} = ")).push_bind(figure));
        }
        self.day.map(|day| sql.push(" AND day = ").push_bind(day));
        if table == "prices" {
            let midnight = |day: NaiveDate| Timestamp::of_local(day.into(), chrono_tz::UTC);
            let (first, last) = self.day.map_or((month.first_day(), month.last_day()), |day| (day, day));
            sql.push(" AND start_at > ").push_bind((midnight(first) - ANY_ZONE).utc());
            sql.push(" AND start_at < ").push_bind((midnight(last) + Span::secs(86_400) + ANY_ZONE).utc());
        }
    }
}

async fn closed_at(connection: &mut PgConnection, operator: &str, month: Month) -> Result<Option<Timestamp>> {
    let select = sqlx::query("SELECT closed_at FROM statements WHERE operator = $1 AND month = $2")
        .bind(operator)
        .bind(month.first_day());
    select.fetch_optional(connection).await?.map(|row| time(&row, "closed_at")).transpose()
}

/// The records as they were at `then`, or as they are.
async fn records(
    connection: &mut PgConnection,
    rows: &[PgRow],
    then: Option<Timestamp>,
) -> Result<HashMap<Uuid, Record>> {
    let ids = rows.iter().map(|row| row.try_get("id")).collect::<Result<Vec<Uuid>, _>>()?;
    let mut records: HashMap<Uuid, Record> =
        load(connection, &ids).await?.into_iter().map(|record| (record.id, record)).collect();
    if let Some(then) = then {
        let select = sqlx::query(
            "SELECT id, record FROM cdr_revisions WHERE id = ANY($1) AND replaced_at > $2 AND record IS NOT NULL ORDER BY replaced_at DESC",
        );
        for row in select.bind(ids).bind(then.utc()).fetch_all(connection).await? {
            records.insert(row.try_get("id")?, json(&row, "record")?);
        }
    }
    Ok(records)
}

/// Reads one snapshot, page by page.
pub struct PricedCalls {
    snapshot: sqlx::Transaction<'static, Postgres>,
    agreement: i32,
    month: Month,
    closed_at: Option<Timestamp>,
    selection: Selection,
}

impl PricedCalls {
    pub async fn total(&mut self) -> Result<Sum> {
        let calls = if self.selection.late_of.is_some() { "count(*)" } else { "coalesce(sum(calls), 0)::bigint" };
        let mut sql = QueryBuilder::new(format!(
            "SELECT {calls} AS calls, coalesce(sum(seconds), 0) AS seconds, coalesce(sum(amount), 0) AS amount"
        ));
        self.selection.push(&mut sql, "price_totals", self.agreement, self.month, self.closed_at.is_some());
        super::sum(&sql.build().persistent(false).fetch_one(&mut *self.snapshot).await?)
    }

    /// The oldest first, with the cursor of the next page if there is one.
    pub async fn page(&mut self, after: Option<Cursor>, limit: usize) -> Result<(Vec<PricedCall>, Option<Cursor>)> {
        let mut sql = QueryBuilder::new("SELECT *");
        self.selection.push(&mut sql, "prices", self.agreement, self.month, self.closed_at.is_some());
        let (rows, next) = page(&mut self.snapshot, sql, after, limit).await?;
        let (records, mut calls) = (records(&mut self.snapshot, &rows, self.closed_at).await?, Vec::new());
        for row in &rows {
            let Some(record) = records.get(&row.try_get("id")?).cloned() else { continue };
            let (item, (seconds, amount)) = (
                self.selection.late_of.is_none().then(|| prices::item(row)).transpose()?,
                prices::seconds_and_amount(row)?,
            );
            calls.push(PricedCall { record, payer: word(row, "payer", Payer::from_word)?, item, seconds, amount });
        }
        Ok((calls, next))
    }

    /// Goes on with other calls, in the same snapshot.
    pub fn select(&mut self, agreement: &StoredAgreement, selection: Selection) {
        (self.agreement, self.selection) = (agreement.id, selection);
    }
}

async fn page(
    connection: &mut PgConnection,
    mut sql: QueryBuilder<'static, Postgres>,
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
    let next = rows
        .last()
        .filter(|_| has_more)
        .map(|last| Result::<_>::Ok(Cursor(time(last, "start_at")?, last.try_get("id")?)))
        .transpose()?;
    Ok((rows, next))
}

impl Store {
    pub async fn priced_calls(
        &self,
        agreement: &StoredAgreement,
        month: Month,
        selection: Selection,
    ) -> Result<PricedCalls> {
        let mut snapshot = self.long_snapshot().await?;
        let closed_at = closed_at(&mut snapshot, &agreement.operator, month).await?;
        Ok(PricedCalls { snapshot, agreement: agreement.id, month, closed_at, selection })
    }

    /// The oldest first, with the cursor of the next page if there is one.
    pub async fn unrated_calls(
        &self,
        agreement: &StoredAgreement,
        (month, lacks): (Option<Month>, Option<&str>),
        after: Option<Cursor>,
        limit: usize,
    ) -> Result<(Vec<Record>, Option<Cursor>)> {
        let (mut snapshot, mut sql) =
            (self.snapshot().await?, QueryBuilder::new("SELECT * FROM unrated WHERE agreement = "));
        sql.push_bind(agreement.id);
        month.map(|month| sql.push(" AND month = ").push_bind(month.first_day()));
        lacks.map(|lacks| sql.push(" AND lacks = ").push_bind(storable(lacks)));
        let (rows, next) = page(&mut snapshot, sql, after, limit).await?;
        let mut records: Vec<Record> = records(&mut snapshot, &rows, None).await?.into_values().collect();
        records.sort_by_key(|record| (record.start(), record.id));
        Ok((records, next))
    }

    /// `None` if no call has this id.
    pub async fn booked_call(&self, id: Uuid) -> Result<Option<BookedCall>> {
        let connection = &mut *self.snapshot().await?;
        let (agreements, mut explained) = (agreements::list(connection, None).await?, None);
        let agreement_of = |id: i32| agreements.iter().find(|agreement| agreement.id == id);
        let Some(record) = load(connection, &[id]).await?.pop() else { return Ok(None) };
        let price = prices::of_calls(connection, &agreements, &[id], std::slice::from_ref(&record)).await?.pop();
        if let Some((price, agreement)) =
            price.and_then(|price| agreement_of(price.agreement).map(|agreement| (price, agreement)))
        {
            let closed = agreements::closed_periods(connection, agreement.id)
                .await?
                .into_iter()
                .find(|closed| closed.month == price.month);
            let billing::Charge { payer, item, version, row, seconds, amount } = price.charge;
            let fee = if item.setup_fee.is_zero() { String::new() } else { format!("{} + ", item.setup_fee) };
            explained = Some(CallPrice {
                operator: agreement.operator.clone(),
                direction: agreement.direction,
                month: price.month,
                closed: closed.is_some(),
                currency: agreement.settings.currency.clone(),
                row: (&tariffs::one_row(connection, agreement.id, version, row).await?).into(),
                rounding: closed.map_or(agreement.settings.rounding, |closed| closed.terms.rounding),
                arithmetic: format!("{fee}{} × {seconds} / 60 = {amount}", item.rate),
                payer,
                version,
                item,
                seconds,
                amount,
            });
        }
        let mut corrections = Vec::new();
        for row in sqlx::query("SELECT * FROM corrections WHERE id = $1 ORDER BY settled_by")
            .bind(id)
            .fetch_all(&mut *connection)
            .await?
        {
            let currency = agreement_of(row.try_get("agreement")?)
                .map(|agreement| agreement.settings.currency.clone())
                .unwrap_or_default();
            let (month, payer, (seconds, amount)) =
                (super::month(&row)?, word(&row, "payer", Payer::from_word)?, prices::seconds_and_amount(&row)?);
            corrections.push(Correction {
                month,
                payer,
                currency,
                seconds,
                amount,
                settled_by: row.try_get("settled_by")?,
            });
        }
        let lacks =
            sqlx::query_scalar("SELECT lacks FROM unrated WHERE id = $1").bind(id).fetch_optional(connection).await?;
        Ok(Some(BookedCall { record, price: explained, corrections, lacks }))
    }
}
