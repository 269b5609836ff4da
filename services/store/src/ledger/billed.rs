//! Finding the prices of a page of records.

use billing::{Month, Payer};
use cdr::{Text, Timestamp};
use foldhash::{HashMap, HashMapExt};
use model::records::{Billed, PriceLookup};
use uuid::Uuid;

use super::price_keys::{AT_KEYS, AgreementIds, PriceKeys};
use super::{agreements, normalized};
use crate::db::binary::{self, Columns};
use crate::db::copy_out::{Packed, Reader};
use crate::db::{Connection, Error, Result, Store};

const SELECT: &str = "SELECT id, agreement, start_at, payer, seconds, amount FROM prices";
/// Reading this many prices in the order of time takes about as long as looking one up.
const READS_PER_LOOKUP: usize = 3;

/// Which of its prices each call gets.
#[derive(Clone, PartialEq)]
pub enum Wanted {
    /// The price of the call as it is now. Failing that, the last that it had.
    Latest,
    /// The price on this operator's statement.
    OnStatement(String, Month),
}

/// The agreement and the start of a call or of a price. The two differ if the call has changed since it was priced.
type Key = (i32, Timestamp);

/// A row of [`SELECT`].
type PriceRow<'a> = Columns<'a, 6>;

/// By the id of their call.
pub type PagePrices = HashMap<Uuid, Billed>;

/// It has a connection of its own, so that it can work while the records are still being read.
pub struct PriceFinder {
    reader: Reader,
    wanted: Wanted,
    agreement_ids: AgreementIds,
    /// By agreement.
    currencies: HashMap<i32, Text>,
    /// So far, the pages have held a good part of all calls of their time.
    is_dense: bool,
}

impl PriceFinder {
    /// Returns `None` if there are no prices at all.
    pub async fn new(store: &Store, snapshot: &mut Connection, wanted: Wanted) -> Result<Option<Self>> {
        if !sqlx::query_scalar("SELECT EXISTS (SELECT 1 FROM prices)").fetch_one(&mut *snapshot).await? {
            return Ok(None);
        }
        let operator = match &wanted {
            Wanted::Latest => None,
            Wanted::OnStatement(operator, _) => Some(operator.as_str()),
        };
        let agreements = agreements::list(snapshot, operator).await?;
        Ok(Some(Self {
            reader: Reader::beside(snapshot, store).await?,
            is_dense: wanted == Wanted::Latest,
            wanted,
            agreement_ids: AgreementIds::of(&agreements),
            currencies: agreements.iter().map(|own| (own.id, own.settings.currency.as_str().into())).collect(),
        }))
    }

    /// The calls come in the order of time.
    pub async fn find(&mut self, page: &[PriceLookup<'_>]) -> Result<PagePrices> {
        let mut calls = HashMap::with_capacity(page.len());
        for call in page {
            let agreement = self.agreement_ids.agreement(call.operator, call.direction);
            calls.insert(call.id, agreement.map(|agreement| (agreement, call.answered_at)));
        }
        let is_current = |id: &Uuid, key: Key| calls.get(id) == Some(&Some(key));
        let mut found = HashMap::with_capacity(page.len());
        let mut missing = Vec::new();
        for row in self.by_time(calls.values().flatten().copied().collect()).await?.rows() {
            let row = row?;
            let (id, key) = id_and_key(&row)?;
            if is_current(&id, key)
                && let Some(billed) = self.billed(&row, key)?
                && found.insert(id, billed).is_some()
            {
                // The call has two prices, and only a lookup shows which is the later.
                missing.push(id);
            }
        }
        if found.len() < calls.len() {
            missing.extend(calls.keys().filter(|id| !found.contains_key(id)));
        }
        let others = self.by_id(&missing, &calls).await?;
        let mut others = others.iter().flat_map(Packed::rows).collect::<Result<Vec<_>>>()?;
        // Each price overwrites the one before, so the best has to come last.
        let rank = |(id, key): (Uuid, Key)| (self.wanted == Wanted::Latest && is_current(&id, key), key.1);
        others.sort_by_key(|row| id_and_key(row).ok().map(rank));
        for row in others {
            let (id, key) = id_and_key(&row)?;
            found.extend(self.billed(&row, key)?.map(|billed| (id, billed)));
        }
        Ok(found)
    }

    pub async fn finish(self) {
        self.reader.finish().await;
    }

    /// Reads all prices of those agreements in that time, unless most would be of other calls.
    async fn by_time(&mut self, keys: Vec<Key>) -> Result<Packed> {
        let starts = || keys.iter().map(|&(_, start)| start);
        let Some((first, last)) = starts().min().zip(starts().max()).filter(|_| self.is_dense) else {
            return Ok(Packed::default());
        };
        let limit = READS_PER_LOOKUP * keys.len();
        let mut agreements: Vec<i32> = keys.iter().map(|&(agreement, _)| agreement).collect();
        agreements.sort_unstable();
        agreements.dedup();
        // The subqueries keep stale statistics from choosing to read the whole table.
        let select = format!(
            "{SELECT} WHERE agreement = ANY($1) AND start_at BETWEEN (SELECT $2::timestamptz) AND (SELECT $3::timestamptz) LIMIT $4"
        );
        let select = sqlx::query(&select).bind(agreements).bind(first.utc()).bind(last.utc()).bind(limit as i64);
        let rows = self.reader.copy(select).await?.all().await?;
        self.is_dense = rows.count() < limit;
        Ok(if self.is_dense { rows } else { Packed::default() })
    }

    /// Looks the prices up under each key that their calls have had. `calls` has the present keys.
    async fn by_id(&mut self, ids: &[Uuid], calls: &HashMap<Uuid, Option<Key>>) -> Result<Vec<Packed>> {
        let mut found = Vec::new();
        if ids.is_empty() {
            return Ok(found);
        }
        let mut keys = PriceKeys::of(self.reader.connection(), &self.agreement_ids, ids, []).await?;
        for &id in ids {
            if let Some((agreement, start)) = calls[&id] {
                keys.add(id, agreement, start);
            }
        }
        let month = match self.wanted {
            Wanted::Latest => None,
            Wanted::OnStatement(_, month) => Some(month.first_day()),
        };
        let select = format!("{SELECT} WHERE {AT_KEYS} AND ($4::date IS NULL OR month = $4) ORDER BY month");
        for query in keys.queries(&select) {
            found.push(self.reader.copy(query.bind(month)).await?.all().await?);
        }
        Ok(found)
    }

    /// Returns `None` for another operator's price.
    fn billed(&self, row: &PriceRow<'_>, (agreement, _): Key) -> Result<Option<Billed>> {
        let Some(currency) = self.currencies.get(&agreement).cloned() else { return Ok(None) };
        let payer = row.text(3)?.unwrap_or_default();
        let unknown = || Error::Incompatible(format!("the stored payer {payer:?} is unknown; upgrade trunkmeter"));
        let payer = Payer::from_word(payer).ok_or_else(unknown)?;
        let (seconds, amount) = normalized(row.decimal(4)?, row.decimal(5)?);
        Ok(Some(Billed { payer, seconds, amount, currency }))
    }
}

fn id_and_key(row: &PriceRow<'_>) -> Result<(Uuid, Key)> {
    let agreement = i32::from_be_bytes(row.required(1)?);
    Ok((Uuid::from_bytes(row.required(0)?), (agreement, binary::time(row.required(2)?))))
}
