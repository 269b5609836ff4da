//! Calls with all that the archive keeps of them.

use std::collections::HashMap;

use billing::Month;
use cdr::{Record, Timestamp};
use chrono::{DateTime, NaiveDate, Utc};
use sqlx::Row;
use uuid::Uuid;

use super::midnight;
use crate::db::DAY;
use crate::db::{Result, Store};
use crate::ledger::places::{AT_PLACES, Accounts, Places, place};
use crate::records::{Billed, Extract, Filter};
use crate::seals::Scope;

pub struct ArchivedCall {
    pub record: Record,
    /// False for a record as it was sealed that has changed since.
    pub is_current: bool,
    /// Its row of `prices`, as JSON.
    pub price: Option<String>,
    /// Its packed trace.
    pub evidence: Option<Vec<u8>>,
}

enum Which {
    /// With the operator's agreements.
    Sealed(Scope, Month, Accounts),
    /// Those that none of these seals holds as they are now.
    Unsealed(Vec<Scope>),
}

pub struct Reading {
    store: Store,
    extract: Extract,
    which: Which,
}

impl Reading {
    /// The oldest first. `None` at the end.
    pub async fn next(&mut self) -> Result<Option<Vec<(ArchivedCall, Option<Billed>)>>> {
        let Some(page) = self.extract.next().await? else { return Ok(None) };
        let mut calls = Vec::new();
        page.each_call(|record, billed| {
            let record = std::mem::take(record);
            calls.push((ArchivedCall { record, is_current: true, price: None, evidence: None }, billed.cloned()));
            Ok::<_, crate::db::Error>(())
        })?;
        let (pool, ids) = (self.store.pool(), calls.iter().map(|(call, _)| call.record.id).collect::<Vec<_>>());
        let select = sqlx::query_as("SELECT id, max(replaced_at) FROM cdr_revisions WHERE id = ANY($1) GROUP BY 1");
        let revised: HashMap<Uuid, DateTime<Utc>> = select.bind(&ids).fetch_all(pool).await?.into_iter().collect();
        let is_as_sealed = |record: &Record, scope: &Scope| {
            revised.get(&record.id).is_none_or(|&at| Timestamp::from(at) <= scope.closed_at)
        };
        match &self.which {
            Which::Sealed(scope, month, accounts) => {
                let (connection, mut prices) = (&mut *pool.acquire().await?, HashMap::<Uuid, String>::new());
                let present: Vec<_> = calls.iter().filter_map(|(call, _)| place(&call.record)).collect();
                let select = format!("SELECT id, to_jsonb(prices)::text FROM prices WHERE {AT_PLACES} AND month = $4");
                for query in Places::of(connection, accounts, &ids, present).await?.queries(&select) {
                    for row in query.bind(month.first_day()).fetch_all(&mut *connection).await? {
                        prices.insert(row.try_get(0)?, row.try_get(1)?);
                    }
                }
                for (call, _) in &mut calls {
                    (call.is_current, call.price) = (is_as_sealed(&call.record, scope), prices.remove(&call.record.id));
                }
            }
            Which::Unsealed(scopes) => {
                calls.retain(|(call, _)| {
                    !scopes.iter().any(|scope| scope.has(&call.record) && is_as_sealed(&call.record, scope))
                });
            }
        }
        let current = calls.iter().filter(|(call, _)| call.is_current);
        let (starts, ids): (Vec<_>, Vec<_>) =
            current.map(|(call, _)| (call.record.start().utc(), call.record.id)).unzip();
        let select = sqlx::query_as("SELECT id, trace FROM evidence WHERE start_at = ANY($1) AND id = ANY($2)");
        let mut traces: HashMap<Uuid, Vec<u8>> =
            select.bind(starts).bind(ids).fetch_all(pool).await?.into_iter().collect();
        calls.iter_mut().for_each(|(call, _)| call.evidence = traces.remove(&call.record.id));
        Ok(Some(calls))
    }
}

impl Store {
    /// An operator's month as it was sealed, without the days that are gone.
    pub async fn read_sealed(&self, operator: &str, month: Month) -> Result<Reading> {
        let scope = Scope::read(&mut *self.pool().acquire().await?, operator, month).await?;
        let agreements = self.agreements().await?.into_iter().filter(|it| it.operator == operator);
        let which = Which::Sealed(scope, month, Accounts::of(&agreements.collect::<Vec<_>>()));
        Ok(Reading { store: self.clone(), extract: self.extract_closed(operator, month).await?, which })
    }

    /// The month's other records: late and changed ones, and those of unknown peers and of operators without agreements.
    pub async fn read_unsealed(&self, month: Month) -> Result<Reading> {
        let (period, mut scopes) = (month.period(self.site().await?.timezone()), Vec::new());
        for (operator, own, seal) in self.sealed_months().await? {
            if seal.is_some() && (month.previous()..=month.next()).contains(&own) {
                scopes.push(Scope::read(&mut *self.pool().acquire().await?, &operator, own).await?);
            }
        }
        self.read_range(period, scopes).await
    }

    /// All of its records as they are now, without prices.
    pub(super) async fn read_day(&self, day: NaiveDate) -> Result<Reading> {
        self.read_range(midnight(day)..midnight(day) + DAY, Vec::new()).await
    }

    async fn read_range(&self, period: std::ops::Range<Timestamp>, scopes: Vec<Scope>) -> Result<Reading> {
        let filter = Filter { from: Some(period.start), to: Some(period.end), ..Filter::default() };
        Ok(Reading {
            store: self.clone(),
            extract: self.extract(&filter, false).await?,
            which: Which::Unsealed(scopes),
        })
    }
}
