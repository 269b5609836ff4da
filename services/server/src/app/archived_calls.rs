//! Reading calls with all that the archive keeps of them: the record, its price and its evidence.

use std::ops::Range;

use billing::Month;
use cdr::{Record, Timestamp};
use model::archive::ArchivedCall;
use model::records::Billed;
use model::seals::Scope;
use store::Store;
use store::records::{Filter, evidence, revisions};
use uuid::Uuid;

use super::extract::Extract;
use super::{Error, Result};

enum Selection {
    /// One operator's month as it was sealed.
    Sealed(Scope),
    /// The records that none of these seals holds as they are now.
    Unsealed(Vec<Scope>),
}

pub struct CallReader {
    store: Store,
    extract: Extract,
    selection: Selection,
}

impl CallReader {
    /// An operator's month as it was sealed, without the days that are gone.
    pub async fn sealed(store: &Store, operator: &str, month: Month) -> Result<Self> {
        let mut snapshot = store.long_snapshot().await?;
        let scope = store::seals::scope(&mut snapshot, operator, month).await?;
        let extract = Extract::as_closed(store, &mut snapshot, &scope).await?;
        Ok(Self { store: store.clone(), extract, selection: Selection::Sealed(scope) })
    }

    /// The month's other records: late and changed ones, and those of unknown peers and of operators without agreements.
    pub async fn unsealed(store: &Store, month: Month) -> Result<Self> {
        let mut connection = store.connection().await?;
        let period = month.period(store::site::current(store, &mut connection).await?.timezone());
        let mut scopes = Vec::new();
        // An agreement's month may be that of another time zone, so a neighbour's seal can reach into this month.
        for closed in store::seals::months(&mut connection).await? {
            if closed.seal.is_some() && (month.previous()..=month.next()).contains(&closed.month) {
                scopes.push(store::seals::scope(&mut connection, &closed.operator, closed.month).await?);
            }
        }
        drop(connection);
        Self::outside(store, &period, scopes).await
    }

    /// All records of the period as they are now, without prices.
    pub async fn current(store: &Store, period: &Range<Timestamp>) -> Result<Self> {
        Self::outside(store, period, Vec::new()).await
    }

    async fn outside(store: &Store, period: &Range<Timestamp>, scopes: Vec<Scope>) -> Result<Self> {
        let extract = Extract::matching(store, &Filter::during(period), false).await?;
        Ok(Self { store: store.clone(), extract, selection: Selection::Unsealed(scopes) })
    }

    /// The oldest come first. Returns `None` at the end.
    pub async fn next(&mut self) -> Result<Option<Vec<(ArchivedCall, Option<Billed>)>>> {
        let Some(page) = self.extract.next().await? else { return Ok(None) };
        let mut calls = Vec::new();
        page.each_call(|record, billed| {
            let record = std::mem::take(record);
            calls.push((ArchivedCall { record, is_current: true, price: None, evidence: None }, billed.cloned()));
            Ok::<_, Error>(())
        })?;
        let connection = &mut *self.store.connection().await?;
        let ids: Vec<Uuid> = calls.iter().map(|(call, _)| call.record.id).collect();
        let changed_at = revisions::last_changes(connection, &ids).await?;
        let is_as_sealed =
            |record: &Record, scope: &Scope| changed_at.get(&record.id).is_none_or(|&at| at <= scope.closed_at);
        match &self.selection {
            Selection::Sealed(scope) => {
                let records: Vec<&Record> = calls.iter().map(|(call, _)| &call.record).collect();
                let mut prices =
                    store::ledger::archived::on_statement(connection, &scope.operator, scope.month, &records).await?;
                for (call, _) in &mut calls {
                    call.is_current = is_as_sealed(&call.record, scope);
                    call.price = prices.remove(&call.record.id);
                }
            }
            Selection::Unsealed(scopes) => calls.retain(|(call, _)| {
                !scopes.iter().any(|scope| scope.contains(&call.record) && is_as_sealed(&call.record, scope))
            }),
        }
        let current: Vec<&Record> =
            calls.iter().filter(|(call, _)| call.is_current).map(|(call, _)| &call.record).collect();
        let mut traces = evidence::packed(connection, current).await?;
        for (call, _) in &mut calls {
            call.evidence = traces.remove(&call.record.id);
        }
        Ok(Some(calls))
    }
}
