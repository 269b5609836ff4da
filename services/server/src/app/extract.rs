//! Reading records with their prices, page by page from one snapshot. Exports, seals and the archive all read this way.
//!
//! Three stages run at once: one connection streams the records, another finds their prices, and the caller uses them.

use cdr::Record;
use chrono::NaiveDate;
use model::records::Billed;
use model::seals::Scope;
use store::db::copy_out::Reader;
use store::ledger::billed::{PagePrices, PriceFinder, Wanted};
use store::records::Filter;
use store::records::pages::{self, Query};
use store::{Connection, Store, retention};
use tokio::sync::mpsc;

use super::{Error, Result};

/// This many pages may wait between two stages.
const PAGES_AHEAD: usize = 2;

type Sender = mpsc::Sender<Result<Page>>;
type Receiver = mpsc::Receiver<Result<Page>>;

pub struct Page {
    records: pages::Page,
    prices: PagePrices,
}

impl From<pages::Page> for Page {
    fn from(records: pages::Page) -> Self {
        Self { records, prices: PagePrices::default() }
    }
}

impl Page {
    /// Lends `take` each call, the oldest first.
    pub fn each_call<E: From<Error>>(
        &self,
        mut take: impl FnMut(&mut Record, Option<&Billed>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.records.each_record(|record| {
            let price = self.prices.get(&record.id);
            take(record, price)
        })
    }
}

pub struct Extract {
    pages: Receiver,
    /// The UTC days in its range whose records are past their retention.
    pub expired_days: Vec<NaiveDate>,
    /// The UTC days in its range whose records have left for the archive.
    pub archived_days: Vec<NaiveDate>,
}

impl Extract {
    /// The records that fit a filter, as they are now.
    pub async fn matching(store: &Store, filter: &Filter, with_prices: bool) -> Result<Self> {
        let snapshot = &mut *store.long_snapshot().await?;
        let site = store::site::current(store, snapshot).await?;
        let expired_days = retention::expired_days(snapshot, &filter.period()).await?;
        let archived_days = store::archive::days_within(snapshot, &filter.period(), None).await?;
        let pages =
            start(store, snapshot, Query::matching(filter, &site), with_prices.then_some(Wanted::Latest)).await?;
        Ok(Self { pages, expired_days, archived_days })
    }

    /// The records of a closed month as they were at its closing, each with its price on that statement.
    /// `snapshot` comes from `Store::long_snapshot`, and may end once this returns.
    pub async fn as_closed(store: &Store, snapshot: &mut Connection, scope: &Scope) -> Result<Self> {
        let gone_days = retention::gone_days(snapshot, &scope.span()).await?;
        let expired_days = retention::expired_days(snapshot, &scope.span()).await?;
        let archived_days = gone_days.iter().copied().filter(|day| !expired_days.contains(day)).collect();
        let prices = Wanted::OnStatement(scope.operator.clone(), scope.month);
        let pages = start(store, snapshot, Query::as_closed(scope, gone_days), Some(prices)).await?;
        Ok(Self { pages, expired_days, archived_days })
    }

    /// Returns `None` at the end, after which it may not be called again.
    pub async fn next(&mut self) -> Result<Option<Page>> {
        let page = self.pages.recv().await.ok_or_else(|| Error::Failed("the reading has stopped".to_owned()))??;
        Ok(Some(page).filter(|page| !page.records.is_empty()))
    }
}

async fn start(store: &Store, snapshot: &mut Connection, query: Query, prices: Option<Wanted>) -> Result<Receiver> {
    let finder = match prices {
        Some(wanted) => PriceFinder::new(store, snapshot, wanted).await?,
        None => None,
    };
    let reader = Reader::beside(snapshot, store).await?;
    let unpriced = spawn_stage(|sender| pages::send(reader, query, sender));
    Ok(match finder {
        Some(finder) => spawn_stage(|sender| add_prices(finder, unpriced, sender)),
        None => unpriced,
    })
}

async fn add_prices(mut finder: PriceFinder, mut unpriced: Receiver, pages: Sender) -> Result<()> {
    while let Some(Page { records, .. }) = unpriced.recv().await.transpose()? {
        let prices = finder.find(&records.price_lookups()?).await?;
        if pages.send(Ok(Page { records, prices })).await.is_err() {
            break;
        }
    }
    finder.finish().await;
    Ok(())
}

/// The receiver gets the pages that `work` sends, and then its failure.
fn spawn_stage<Work: Future<Output = Result<()>> + Send + 'static>(work: impl FnOnce(Sender) -> Work) -> Receiver {
    let (sender, pages) = mpsc::channel(PAGES_AHEAD);
    let work = work(sender.clone());
    tokio::spawn(async move {
        if let Err(error) = work.await {
            let _ = sender.send(Err(error)).await;
        }
    });
    pages
}
