//! Records with their prices, page by page from one snapshot.

use std::collections::HashMap;

use billing::{Decimal, Month, Payer};
use cdr::Record;
use chrono::NaiveDate;
use sqlx::{Executor, Postgres, QueryBuilder, Row, Transaction};
use uuid::Uuid;

use super::{Filter, row};
use crate::books::seconds_and_amount;
use crate::{Result, Store, retention, word};

pub(crate) const DECLARE: &str = "DECLARE extracted NO SCROLL CURSOR FOR ";

/// What a call is billed at.
#[derive(Clone, Debug, PartialEq)]
pub struct Billed {
    pub payer: Payer,
    pub seconds: Decimal,
    pub amount: Decimal,
    pub currency: String,
}

pub(crate) enum Prices {
    None,
    Latest,
    /// Those on this operator's statement.
    Of(String, Month),
}

pub struct Extract {
    snapshot: Transaction<'static, Postgres>,
    prices: Prices,
    /// The UTC days in its range whose records are past their retention.
    pub expired_days: Vec<NaiveDate>,
}

impl Extract {
    /// `declaration` starts with [`DECLARE`].
    pub(crate) async fn open(
        mut snapshot: Transaction<'static, Postgres>,
        mut declaration: QueryBuilder<'static, Postgres>,
        prices: Prices,
        expired_days: Vec<NaiveDate>,
    ) -> Result<Self> {
        declaration.push(" ORDER BY start_at, id").build().persistent(false).execute(&mut *snapshot).await?;
        Ok(Self { snapshot, prices, expired_days })
    }

    /// The oldest first. Empty at the end.
    pub async fn next(&mut self) -> Result<Vec<(Record, Option<Billed>)>> {
        let rows = self.snapshot.fetch_all(sqlx::query("FETCH 2000 FROM extracted").persistent(false)).await?;
        let records: Vec<Record> = rows.iter().map(row::record).collect::<Result<_>>()?;
        let mut prices = self.prices_of(&records).await?;
        Ok(records
            .into_iter()
            .map(|record| (prices.remove(&record.id), record))
            .map(|(price, record)| (record, price))
            .collect())
    }

    async fn prices_of(&mut self, records: &[Record]) -> Result<HashMap<Uuid, Billed>> {
        let (operator, month) = match &self.prices {
            Prices::None => return Ok(HashMap::new()),
            Prices::Latest => (None, None),
            Prices::Of(operator, month) => (Some(operator), Some(month.first_day())),
        };
        let ids: Vec<Uuid> = records.iter().filter(|it| it.answered_at.is_some()).map(|it| it.id).collect();
        let select = sqlx::query(
            "WITH own AS MATERIALIZED (SELECT id, agreement, month, payer, seconds, amount FROM prices WHERE id = ANY($1)),
                 terms AS MATERIALIZED (SELECT id AS agreement, operator, settings ->> 'currency' AS currency FROM agreements)
             SELECT * FROM own JOIN terms USING (agreement) WHERE $2::text IS NULL OR (operator, month) = ($2, $3) ORDER BY month, agreement",
        );
        let mut prices = HashMap::new();
        for row in select.bind(ids).bind(operator).bind(month).fetch_all(&mut *self.snapshot).await? {
            let (payer, (seconds, amount)) = (word(&row, "payer", Payer::from_word)?, seconds_and_amount(&row)?);
            prices.insert(row.try_get("id")?, Billed { payer, seconds, amount, currency: row.try_get("currency")? });
        }
        Ok(prices)
    }
}

impl Store {
    pub async fn extract(&self, filter: &Filter, with_prices: bool) -> Result<Extract> {
        let mut snapshot = self.long_snapshot().await?;
        let site = self.site_in(&mut snapshot).await?;
        let expired_days = retention::expired_days(&mut snapshot, &filter.period()).await?;
        let prices = if with_prices { Prices::Latest } else { Prices::None };
        Extract::open(snapshot, filter.select(DECLARE, &site), prices, expired_days).await
    }
}
