//! Records with their prices, page by page from one snapshot.

use billing::{Decimal, Month, Payer};
use cdr::Record;
use chrono::NaiveDate;
use foldhash::{HashMap, HashMapExt};
use sqlx::postgres::PgRow;
use sqlx::{Executor, Postgres, QueryBuilder, Row, Transaction};
use tokio::sync::mpsc;
use uuid::Uuid;

use super::{Filter, row};
use crate::books::seconds_and_amount;
use crate::{Error, Result, Store, retention, word};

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

/// Rows become records one at a time, so that each is still in the cache when it is written.
pub struct Page {
    rows: Vec<PgRow>,
    prices: HashMap<Uuid, Billed>,
}

impl Page {
    /// The oldest first.
    pub fn calls(&self) -> impl Iterator<Item = Result<(Record, Option<&Billed>)>> {
        self.rows.iter().map(|row| {
            let record = row::record(row)?;
            let price = self.prices.get(&record.id);
            Ok((record, price))
        })
    }
}

/// The database reads the next page while this one is being written.
pub struct Extract {
    pages: mpsc::Receiver<Result<Page>>,
    /// The UTC days in its range whose records are past their retention.
    pub expired_days: Vec<NaiveDate>,
    /// Those whose records have left for the archive.
    pub archived_days: Vec<NaiveDate>,
}

struct Fetcher {
    snapshot: Transaction<'static, Postgres>,
    prices: Prices,
}

impl Fetcher {
    async fn page(&mut self) -> Result<Page> {
        let rows = self.snapshot.fetch_all(sqlx::query("FETCH 2000 FROM extracted").persistent(false)).await?;
        let prices = self.prices_of(&rows).await?;
        Ok(Page { rows, prices })
    }

    async fn prices_of(&mut self, rows: &[PgRow]) -> Result<HashMap<Uuid, Billed>> {
        let (operator, month) = match &self.prices {
            Prices::None => return Ok(HashMap::new()),
            Prices::Latest => (None, None),
            Prices::Of(operator, month) => (Some(operator), Some(month.first_day())),
        };
        let ids: Vec<Uuid> =
            rows.iter().filter_map(|row| row::id_if_answered(row).transpose()).collect::<Result<_>>()?;
        let select = sqlx::query(
            "WITH own AS MATERIALIZED (SELECT id, agreement, month, payer, seconds, amount FROM prices WHERE id = ANY((SELECT $1)::uuid[])),
                 terms AS MATERIALIZED (SELECT id AS agreement, operator, settings ->> 'currency' AS currency FROM agreements)
             SELECT id, payer, seconds, amount, currency FROM own JOIN terms USING (agreement)
             WHERE $2::text IS NULL OR (operator, month) = ($2, $3) ORDER BY month, agreement",
        );
        let mut prices = HashMap::with_capacity(ids.len());
        for row in select.bind(ids).bind(operator).bind(month).fetch_all(&mut *self.snapshot).await? {
            let (payer, (seconds, amount)) = (word(&row, "payer", Payer::from_word)?, seconds_and_amount(&row)?);
            prices.insert(row.try_get(0)?, Billed { payer, seconds, amount, currency: row.try_get(4)? });
        }
        Ok(prices)
    }
}

impl Extract {
    /// `declaration` starts with [`DECLARE`].
    pub(crate) async fn open(
        mut snapshot: Transaction<'static, Postgres>,
        mut declaration: QueryBuilder<'static, Postgres>,
        prices: Prices,
    ) -> Result<Self> {
        declaration.push(" ORDER BY start_at, id").build().persistent(false).execute(&mut *snapshot).await?;
        let has_prices = sqlx::query_scalar("SELECT EXISTS (SELECT 1 FROM prices)").fetch_one(&mut *snapshot).await?;
        let (mut fetcher, (sender, pages)) =
            (Fetcher { snapshot, prices: if has_prices { prices } else { Prices::None } }, mpsc::channel(4));
        tokio::spawn(async move {
            loop {
                let page = fetcher.page().await;
                let is_last = !page.as_ref().is_ok_and(|page| !page.rows.is_empty());
                if sender.send(page).await.is_err() || is_last {
                    break;
                }
            }
        });
        Ok(Self { pages, expired_days: Vec::new(), archived_days: Vec::new() })
    }

    /// `None` at the end, after which it may not be called again.
    pub async fn next(&mut self) -> Result<Option<Page>> {
        let page = self.pages.recv().await.ok_or_else(|| Error::Failed("the reading has stopped".to_owned()))??;
        Ok(Some(page).filter(|page| !page.rows.is_empty()))
    }
}

impl Store {
    pub async fn extract(&self, filter: &Filter, with_prices: bool) -> Result<Extract> {
        let mut snapshot = self.long_snapshot().await?;
        let site = self.site_in(&mut snapshot).await?;
        let expired_days = retention::expired_days(&mut snapshot, &filter.period()).await?;
        let prices = if with_prices { Prices::Latest } else { Prices::None };
        let archived_days = crate::archive::days_within(&mut snapshot, &filter.period(), None).await?;
        Ok(Extract {
            expired_days,
            archived_days,
            ..Extract::open(snapshot, filter.select(DECLARE, &site), prices).await?
        })
    }
}
