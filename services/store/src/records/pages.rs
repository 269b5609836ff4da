//! Reading any number of records page by page, with binary `COPY`.

use cdr::{Record, Site};
use chrono::NaiveDate;
use model::records::PriceLookup;
use model::seals::Scope;
use sqlx::{Postgres, QueryBuilder};
use tokio::sync::mpsc;

use super::{Filter, revisions, row};
use crate::db::copy_out::{Packed, Reader};
use crate::db::{Error, Result};

const ROWS_IN_A_PAGE: usize = 2000;

/// Which records to read.
pub struct Query(QueryBuilder<'static, Postgres>);

impl Query {
    pub fn matching(filter: &Filter, site: &Site) -> Self {
        Self(filter.select(site))
    }

    /// The records of a closed month as they were at its closing, without those of `gone_days`.
    pub fn as_closed(scope: &Scope, gone_days: Vec<NaiveDate>) -> Self {
        Self(revisions::select_as_closed(scope, gone_days))
    }
}

/// Its rows stay packed, and become records one at a time, so that each is still in the CPU's cache when it is used.
pub struct Page(Packed);

impl Page {
    pub fn is_empty(&self) -> bool {
        self.0.count() == 0
    }

    /// Lends `take` each record, the oldest first.
    pub fn each_record<E: From<Error>>(&self, mut take: impl FnMut(&mut Record) -> Result<(), E>) -> Result<(), E> {
        let mut record = Record::default();
        for row in self.0.rows() {
            row::read(&row?, &mut record)?;
            take(&mut record)?;
        }
        Ok(())
    }

    /// Only the answered calls have one.
    pub fn price_lookups(&self) -> Result<Vec<PriceLookup<'_>>> {
        let mut lookups = Vec::with_capacity(self.0.count());
        for row in self.0.rows() {
            lookups.extend(row::price_lookup(&row?)?);
        }
        Ok(lookups)
    }
}

/// Sends the pages, the oldest first, for as long as somebody takes them. The last page is empty.
pub async fn send<Message: From<Page>>(
    reader: Reader,
    Query(mut select): Query,
    pages: mpsc::Sender<Result<Message>>,
) -> Result<()> {
    let select = select.push(" ORDER BY start_at, id").build();
    reader.send_pages(select, ROWS_IN_A_PAGE, pages, |rows| Ok(Page(rows).into())).await
}
