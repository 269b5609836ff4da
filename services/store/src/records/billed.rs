//! The prices of a page of records.

use billing::{Decimal, Month, Payer};
use cdr::{Text, Timestamp};
use foldhash::{HashMap, HashMapExt};
use sqlx::PgConnection;
use uuid::Uuid;

use super::row;
use crate::db::binary::{self, Columns};
use crate::db::copy_out::{Packed, Reader};
use crate::db::{Result, Store, known};
use crate::ledger;
use crate::ledger::places::{AT_PLACES, Accounts, Places};

const SELECT: &str = "SELECT id, agreement, start_at, payer, seconds, amount FROM prices";
/// Reading this many prices in the order of time takes about as long as looking one up.
const READ_FOR_A_LOOK_UP: usize = 3;

/// What a call is billed at.
#[derive(Clone, Debug, PartialEq)]
pub struct Billed {
    pub payer: Payer,
    pub seconds: Decimal,
    pub amount: Decimal,
    pub currency: Text,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Prices {
    /// Each call's as it is now. Failing that, the last that it had.
    Latest,
    /// Those on this operator's statement.
    Of(String, Month),
}

/// A call's or a price's agreement and start. They differ if the call has changed since it was priced.
type Place = (i32, Timestamp);

/// A row of [`SELECT`].
type Price<'a> = Columns<'a, 6>;

pub(super) struct Finder {
    reader: Reader,
    wanted: Prices,
    accounts: Accounts,
    /// By agreement.
    currencies: HashMap<i32, Text>,
    /// So far, the pages have held a good part of all calls of their time.
    is_dense: bool,
}

impl Finder {
    /// `None` if there is nothing to find.
    pub async fn new(store: &Store, snapshot: &mut PgConnection, wanted: Prices) -> Result<Option<Self>> {
        if !sqlx::query_scalar("SELECT EXISTS (SELECT 1 FROM prices)").fetch_one(&mut *snapshot).await? {
            return Ok(None);
        }
        let operator = if let Prices::Of(operator, _) = &wanted { Some(operator.as_str()) } else { None };
        let agreements = ledger::agreements::list(snapshot, operator).await?;
        let currencies = agreements.iter().map(|own| (own.id, own.settings.currency.as_str().into())).collect();
        let reader = Reader::beside(snapshot, store).await?;
        Ok(Some(Self {
            reader,
            is_dense: wanted == Prices::Latest,
            wanted,
            accounts: Accounts::of(&agreements),
            currencies,
        }))
    }

    /// The rows are records, in the order of time.
    pub async fn of(&mut self, rows: &Packed) -> Result<HashMap<Uuid, Billed>> {
        let (mut calls, mut found) = (HashMap::with_capacity(rows.count()), HashMap::with_capacity(rows.count()));
        for row in rows.rows() {
            let row = row?;
            if let Some((id, start)) = row::answer(&row)? {
                let [operator, direction] = row::account(&row);
                calls.insert(id, self.accounts.agreement(operator, direction).map(|agreement| (agreement, start)));
            }
        }
        let is_current = |id: &Uuid, place: Place| calls.get(id) == Some(&Some(place));
        let mut missing = Vec::new();
        for row in self.by_time(calls.values().flatten().copied().collect()).await?.rows() {
            let row = row?;
            let (id, place) = key(&row)?;
            if is_current(&id, place) {
                // Which of two is the later shows only when they are looked up.
                if let Some(billed) = self.billed(&row, place)?
                    && found.insert(id, billed).is_some()
                {
                    missing.push(id);
                }
            }
        }
        if found.len() < calls.len() {
            missing.extend(calls.keys().filter(|id| !found.contains_key(id)));
        }
        let others = self.by_id(&missing, &calls).await?;
        let mut others = others.iter().flat_map(Packed::rows).collect::<Result<Vec<_>>>()?;
        // The last one stays.
        let rank = |(id, at): (Uuid, Place)| (self.wanted == Prices::Latest && is_current(&id, at), at.1);
        others.sort_by_key(|row| key(row).ok().map(rank));
        for row in others {
            let (id, place) = key(&row)?;
            found.extend(self.billed(&row, place)?.map(|billed| (id, billed)));
        }
        Ok(found)
    }

    pub async fn finish(self) {
        self.reader.finish().await;
    }

    /// All prices of those agreements in that time, unless most would be of other calls.
    async fn by_time(&mut self, mut places: Vec<Place>) -> Result<Packed> {
        let (starts, most) = (|| places.iter().map(|place| place.1), READ_FOR_A_LOOK_UP * places.len());
        let Some((first, last)) = starts().min().zip(starts().max()).filter(|_| self.is_dense) else {
            return Ok(Packed::default());
        };
        places.sort_unstable_by_key(|place| place.0);
        places.dedup_by_key(|place| place.0);
        // The subqueries keep stale statistics from choosing to read the whole table.
        let select = format!(
            "{SELECT} WHERE agreement = ANY($1) AND start_at BETWEEN (SELECT $2::timestamptz) AND (SELECT $3::timestamptz) LIMIT $4"
        );
        let select = sqlx::query(&select).bind(places.iter().map(|place| place.0).collect::<Vec<_>>());
        let select = select.bind(first.utc()).bind(last.utc()).bind(most as i64);
        let rows = self.reader.copy(select).await?.all().await?;
        self.is_dense = rows.count() < most;
        Ok(if self.is_dense { rows } else { Packed::default() })
    }

    /// Wherever they lie. `calls` has the present places.
    async fn by_id(&mut self, ids: &[Uuid], calls: &HashMap<Uuid, Option<Place>>) -> Result<Vec<Packed>> {
        let mut found = Vec::new();
        if ids.is_empty() {
            return Ok(found);
        }
        let mut places = Places::of(self.reader.connection(), &self.accounts, ids, []).await?;
        for &id in ids {
            calls[&id].inspect(|&(agreement, start)| places.add(id, agreement, start));
        }
        let month = if let Prices::Of(_, month) = self.wanted { Some(month.first_day()) } else { None };
        let select = format!("{SELECT} WHERE {AT_PLACES} AND ($4::date IS NULL OR month = $4) ORDER BY month");
        for query in places.queries(&select) {
            found.push(self.reader.copy(query.bind(month)).await?.all().await?);
        }
        Ok(found)
    }

    /// `None` for another operator's.
    fn billed(&self, row: &Price<'_>, (agreement, _): Place) -> Result<Option<Billed>> {
        let Some(currency) = self.currencies.get(&agreement).cloned() else { return Ok(None) };
        let payer = known("payer", row.text(3)?.unwrap_or_default(), Payer::from_word)?;
        let (seconds, amount) = ledger::with_their_places(row.decimal(4)?, row.decimal(5)?);
        Ok(Some(Billed { payer, seconds, amount, currency }))
    }
}

fn key(row: &Price<'_>) -> Result<(Uuid, Place)> {
    Ok((Uuid::from_bytes(row.required(0)?), (i32::from_be_bytes(row.required(1)?), binary::time(row.required(2)?))))
}
