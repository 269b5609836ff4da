//! Records with their prices, page by page from one snapshot.

use cdr::Record;
use chrono::NaiveDate;
use foldhash::HashMap;
use sqlx::{Postgres, QueryBuilder, Transaction};
use tokio::sync::mpsc;
use uuid::Uuid;

use super::billed::{Billed, Finder, Prices};
use super::{Filter, row};
use crate::db::copy_out::{Packed, Reader};
use crate::db::{Error, Result, Store};
use crate::retention;

const ROWS_IN_A_PAGE: usize = 2000;
/// Between two steps.
const PAGES_AHEAD: usize = 2;

type Sender = mpsc::Sender<Result<Page>>;
type Receiver = mpsc::Receiver<Result<Page>>;

/// Rows become records one at a time, so that each is still in the cache when it is written.
pub struct Page {
    rows: Packed,
    prices: HashMap<Uuid, Billed>,
}

impl Page {
    /// Lends `take` each call, the oldest first.
    pub fn each_call<E: From<Error>>(
        &self,
        mut take: impl FnMut(&mut Record, Option<&Billed>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut record = Record::default();
        for row in self.rows.rows() {
            row::read(&row?, &mut record)?;
            let price = self.prices.get(&record.id);
            take(&mut record, price)?;
        }
        Ok(())
    }
}

/// Three steps run at once: one connection streams the records, another finds their prices, and the caller writes them.
pub struct Extract {
    pages: Receiver,
    /// The UTC days in its range whose records are past their retention.
    pub expired_days: Vec<NaiveDate>,
    /// Those whose records have left for the archive.
    pub archived_days: Vec<NaiveDate>,
}

async fn send_records(reader: Reader, mut select: QueryBuilder<'static, Postgres>, pages: Sender) -> Result<()> {
    let unpriced = |rows: Packed| Ok(Page { rows, prices: HashMap::default() });
    reader.send_pages(select.push(" ORDER BY start_at, id").build(), ROWS_IN_A_PAGE, pages, unpriced).await
}

async fn add_prices(mut finder: Finder, mut unpriced: Receiver, pages: Sender) -> Result<()> {
    while let Some(Page { rows, .. }) = unpriced.recv().await.transpose()? {
        let prices = finder.of(&rows).await?;
        if pages.send(Ok(Page { rows, prices })).await.is_err() {
            break;
        }
    }
    finder.finish().await;
    Ok(())
}

/// The pages that `work` sends, and then its failure.
fn step<Work: Future<Output = Result<()>> + Send + 'static>(work: impl FnOnce(Sender) -> Work) -> Receiver {
    let (sender, pages) = mpsc::channel(PAGES_AHEAD);
    let work = work(sender.clone());
    tokio::spawn(async move {
        if let Err(error) = work.await {
            let _ = sender.send(Err(error)).await;
        }
    });
    pages
}

impl Extract {
    /// `select` reads [`row::COLUMNS`], in no order.
    pub(crate) async fn open(
        store: &Store,
        mut snapshot: Transaction<'static, Postgres>,
        select: QueryBuilder<'static, Postgres>,
        prices: Option<Prices>,
    ) -> Result<Self> {
        let finder = match prices {
            Some(wanted) => Finder::new(store, &mut snapshot, wanted).await?,
            None => None,
        };
        let reader = Reader::beside(&mut snapshot, store).await?;
        let mut pages = step(|sender| send_records(reader, select, sender));
        if let Some(finder) = finder {
            pages = step(|sender| add_prices(finder, pages, sender));
        }
        Ok(Self { pages, expired_days: Vec::new(), archived_days: Vec::new() })
    }

    /// `None` at the end, after which it may not be called again.
    pub async fn next(&mut self) -> Result<Option<Page>> {
        let page = self.pages.recv().await.ok_or_else(|| Error::Failed("the reading has stopped".to_owned()))??;
        Ok(Some(page).filter(|page| page.rows.count() > 0))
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
            ..Extract::open(self, snapshot, filter.select(&site), prices).await?
        })
    }
}
