//! Sealing the months that have been closed.

use std::collections::BTreeMap;

use billing::Month;
use cdr::Timestamp;
use chrono::NaiveDate;
use model::audit::Actor;
use model::seals::{self, DayDigests, SEAL_FORMAT, SEALING, Seal, SealedDay, digest};
use serde_json::json;
use store::{Lock, Store};

use super::extract::Extract;
use super::{App, Error, Result};

/// Seals the closed months that were never sealed. It reads each as it was closed, so ingest goes on meanwhile.
pub async fn run(app: &App) -> Result<()> {
    loop {
        let mut transaction = app.store.locked(Lock::Seals).await?;
        let Some((operator, month)) = store::seals::next_unsealed(&mut transaction).await? else { return Ok(()) };
        let (last, previous) = store::seals::end_of_chain(&mut transaction).await?;
        let Digests { closed_at, statement, invoices, days, .. } = digests(&app.store, &operator, month).await?;
        let mut seal = Seal {
            format: SEAL_FORMAT,
            number: last + 1,
            previous,
            operator,
            month,
            closed_at,
            statement,
            invoices,
            days,
            hash: String::new(),
        };
        seal.hash = seal.expected_hash();
        store::seals::insert(&mut transaction, &seal).await?;
        let after = json!({ "seal": seal.number, "records": seal.records(), "hash": seal.hash });
        let entry = Actor::server().makes(SEALING, &seals::log_subject(&seal.operator, month), after);
        store::audit::append(&mut transaction, &entry).await?;
        transaction.commit().await?;
    }
}

/// What the database has of a closed month now.
pub(super) struct Digests {
    pub closed_at: Timestamp,
    pub statement: String,
    pub invoices: BTreeMap<String, String>,
    pub days: Vec<SealedDay>,
    pub expired_days: Vec<NaiveDate>,
    pub archived_days: Vec<NaiveDate>,
    /// The calls that have come or changed since the closing. They are not sealed, and are billed as corrections.
    pub late_calls: i64,
}

pub(super) async fn digests(store: &Store, operator: &str, month: Month) -> Result<Digests> {
    let mut snapshot = store.long_snapshot().await?;
    let scope = store::seals::scope(&mut snapshot, operator, month).await?;
    let statement = digest::of_json(store::seals::statement(&mut snapshot, &scope).await?);
    let late_calls = store::records::revisions::count_late(&mut snapshot, &scope).await?;
    let mut invoices = BTreeMap::new();
    for invoice in store::seals::invoices(&mut snapshot, &scope).await? {
        invoices
            .insert(invoice.number, digest::of_invoice(invoice.document, [&invoice.pdf, &invoice.ubl, &invoice.csv]));
    }
    let mut extract = Extract::as_closed(store, &mut snapshot, &scope).await?;
    drop(snapshot);
    let mut days = DayDigests::default();
    while let Some(page) = extract.next().await? {
        page.each_call(|record, price| days.add(&seals::cells(record, price)).map_err(Error::Failed))?;
    }
    Ok(Digests {
        closed_at: scope.closed_at,
        statement,
        invoices,
        days: days.finish(),
        expired_days: extract.expired_days,
        archived_days: extract.archived_days,
        late_calls,
    })
}
