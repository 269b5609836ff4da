//! The prices of a page of records.

use billing::{Decimal, Month, Payer};
use cdr::{Text, Timestamp};
use foldhash::{HashMap, HashMapExt};
use sqlx::PgConnection;
use sqlx::postgres::PgRow;
use uuid::Uuid;

use super::row;
use crate::binary::{self, Columns};
use crate::books::seconds_and_amount;
use crate::{Result, word};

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

pub(super) struct Finder {
    wanted: Prices,
    /// By operator and direction.
    agreements: HashMap<(Text, Text), i32>,
    currencies: HashMap<i32, Text>,
    /// So far, the pages have held a good part of all calls of their time.
    is_dense: bool,
}

impl Finder {
    /// `None` if there is nothing to find.
    pub async fn new(snapshot: &mut PgConnection, wanted: Prices) -> Result<Option<Self>> {
        if !sqlx::query_scalar("SELECT EXISTS (SELECT 1 FROM prices)").fetch_one(&mut *snapshot).await? {
            return Ok(None);
        }
        let operator = if let Prices::Of(operator, _) = &wanted { Some(operator.as_str()) } else { None };
        let (mut agreements, mut currencies) = (HashMap::new(), HashMap::new());
        for own in crate::books::agreements::list(snapshot, operator).await? {
            agreements.insert((own.operator.into(), own.direction.as_str().into()), own.id);
            currencies.insert(own.id, own.settings.currency.into());
        }
        Ok(Some(Self { is_dense: wanted == Prices::Latest, wanted, agreements, currencies }))
    }

    /// The rows are records, in the order of time.
    pub async fn of(&mut self, snapshot: &mut PgConnection, rows: &[PgRow]) -> Result<HashMap<Uuid, Billed>> {
        let (mut calls, mut found) = (HashMap::with_capacity(rows.len()), HashMap::with_capacity(rows.len()));
        for row in rows {
            if let Some((operator, direction)) = row::account_if_answered(row)? {
                let ((start, id), account) = (row::order(row)?, (operator.into(), direction.into()));
                calls.insert(id, self.agreements.get(&account).map(|&agreement| (agreement, start)));
            }
        }
        let is_current = |id: &Uuid, place: Place| calls.get(id) == Some(&Some(place));
        let mut missing = Vec::new();
        for row in self.by_time(snapshot, calls.values().flatten().copied().collect()).await? {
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
        missing.extend(calls.keys().filter(|id| !found.contains_key(id)));
        let mut others = self.by_id(snapshot, missing).await?;
        others.sort_by_key(|row| self.wanted == Prices::Latest && key(row).is_ok_and(|(id, at)| is_current(&id, at)));
        for row in others {
            let (id, place) = key(&row)?;
            found.extend(self.billed(&row, place)?.map(|billed| (id, billed)));
        }
        Ok(found)
    }

    /// All prices of those agreements in that time, unless most would be of other calls.
    async fn by_time(&mut self, snapshot: &mut PgConnection, mut places: Vec<Place>) -> Result<Vec<PgRow>> {
        let (starts, most) = (|| places.iter().map(|place| place.1), READ_FOR_A_LOOK_UP * places.len());
        let Some((first, last)) = starts().min().zip(starts().max()).filter(|_| self.is_dense) else {
            return Ok(Vec::new());
        };
        places.sort_unstable_by_key(|place| place.0);
        places.dedup_by_key(|place| place.0);
        // The subqueries keep stale statistics from choosing to read the whole table.
        let select = format!(
            "{SELECT} WHERE agreement = ANY($1) AND start_at BETWEEN (SELECT $2::timestamptz) AND (SELECT $3::timestamptz) LIMIT $4"
        );
        let select = sqlx::query(&select).bind(places.iter().map(|place| place.0).collect::<Vec<_>>());
        let rows = select.bind(first.utc()).bind(last.utc()).bind(most as i64).fetch_all(snapshot).await?;
        self.is_dense = rows.len() < most;
        Ok(if self.is_dense { rows } else { Vec::new() })
    }

    /// The oldest first.
    async fn by_id(&self, snapshot: &mut PgConnection, ids: Vec<Uuid>) -> Result<Vec<PgRow>> {
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let month = if let Prices::Of(_, month) = self.wanted { Some(month.first_day()) } else { None };
        let select = format!(
            "{SELECT} WHERE id = ANY((SELECT $1)::uuid[]) AND ($2::date IS NULL OR month = $2) ORDER BY month, agreement"
        );
        Ok(sqlx::query(&select).bind(ids).bind(month).fetch_all(snapshot).await?)
    }

    /// `None` for another operator's.
    fn billed(&self, row: &PgRow, (agreement, _): Place) -> Result<Option<Billed>> {
        let Some(currency) = self.currencies.get(&agreement).cloned() else { return Ok(None) };
        let (payer, (seconds, amount)) = (word(row, "payer", Payer::from_word)?, seconds_and_amount(row)?);
        Ok(Some(Billed { payer, seconds, amount, currency }))
    }
}

fn key(row: &PgRow) -> Result<(Uuid, Place)> {
    let row = Columns(row);
    Ok((Uuid::from_bytes(row.required(0)?), (i32::from_be_bytes(row.required(1)?), binary::time(row.required(2)?))))
}
