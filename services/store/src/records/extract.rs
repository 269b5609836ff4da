//! Records with their prices, page by page from one snapshot.

use cdr::Record;
use chrono::NaiveDate;
use foldhash::HashMap;
use sqlx::postgres::PgRow;
use sqlx::{Executor, Postgres, QueryBuilder, Transaction};
use tokio::sync::mpsc;
use uuid::Uuid;

use super::billed::{Billed, Finder, Prices};
use super::{Filter, row};
use crate::{Error, Result, Store, retention};

pub(crate) const DECLARE: &str = "DECLARE extracted NO SCROLL CURSOR FOR ";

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
    prices: Option<Finder>,
}

impl Fetcher {
    async fn page(&mut self) -> Result<Page> {
        let rows = self.snapshot.fetch_all(sqlx::query("FETCH 2000 FROM extracted").persistent(false)).await?;
        let prices = match &mut self.prices {
            Some(finder) => finder.of(&mut self.snapshot, &rows).await?,
            None => HashMap::default(),
        };
        Ok(Page { rows, prices })
    }
}

impl Extract {
    /// `declaration` starts with [`DECLARE`].
    pub(crate) async fn open(
        mut snapshot: Transaction<'static, Postgres>,
        mut declaration: QueryBuilder<'static, Postgres>,
        prices: Option<Prices>,
    ) -> Result<Self> {
        declaration.push(" ORDER BY start_at, id").build().persistent(false).execute(&mut *snapshot).await?;
        let prices = match prices {
            Some(wanted) => Finder::new(&mut snapshot, wanted).await?,
            None => None,
        };
        let (mut fetcher, (sender, pages)) = (Fetcher { snapshot, prices }, mpsc::channel(4));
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
        let prices = with_prices.then_some(Prices::Latest);
        let archived_days = crate::archive::days_within(&mut snapshot, &filter.period(), None).await?;
        Ok(Extract {
            expired_days,
            archived_days,
            ..Extract::open(snapshot, filter.select(DECLARE, &site), prices).await?
        })
    }
}
