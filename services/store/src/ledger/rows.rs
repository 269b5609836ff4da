//! The groups of columns that several of the ledger's tables share.

use billing::ledger::{AgreementId, CallKey, StoredAgreement};
use billing::statement::Sum;
use billing::{Cost, Currency, Decimal, Item, Money, TimeBand};
use cdr::Timestamp;
use sqlx::FromRow;
use uuid::Uuid;

use crate::db::columns::Time;
use crate::db::numeric::Numeric;
use crate::db::{Error, Result};

#[derive(FromRow)]
pub(super) struct CallColumns {
    id: Uuid,
    call_key: i64,
    #[sqlx(try_from = "Time")]
    start_at: Timestamp,
}

impl From<CallColumns> for CallKey {
    fn from(row: CallColumns) -> Self {
        Self { id: row.id, shard: row.call_key, start: row.start_at }
    }
}

#[derive(FromRow)]
pub(super) struct CostColumns {
    seconds: Numeric,
    amount: Numeric,
}

impl CostColumns {
    pub fn cost(&self, currency: Currency) -> Cost {
        let (seconds, amount) = normalized(self.seconds.0, self.amount.0);
        Cost { seconds, amount: Money::new(amount, currency) }
    }
}

/// Seconds have no trailing zeros, and an amount has six places, whatever the database gives.
pub(super) fn normalized(seconds: Decimal, amount: Decimal) -> (Decimal, Decimal) {
    let sum = Sum::new(0, seconds, amount);
    (sum.seconds, sum.amount)
}

#[derive(FromRow)]
pub(super) struct SumColumns {
    calls: i64,
    seconds: Decimal,
    amount: Decimal,
}

impl From<SumColumns> for Sum {
    fn from(row: SumColumns) -> Self {
        Self::new(row.calls, row.seconds, row.amount)
    }
}

/// These columns are parts of keys, so an empty text stands for none.
#[derive(FromRow)]
pub(super) struct ItemColumns {
    destination: String,
    band: String,
    origin: String,
    rate: Numeric,
    setup_fee: Numeric,
}

impl From<ItemColumns> for Item {
    fn from(row: ItemColumns) -> Self {
        Self {
            destination: row.destination,
            band: TimeBand::from_word(&row.band),
            origin: Some(row.origin).filter(|origin| !origin.is_empty()),
            rate: row.rate.0.normalize(),
            setup_fee: row.setup_fee.0.normalize(),
        }
    }
}

pub(super) fn band_and_origin(item: &Item) -> (&'static str, &str) {
    (item.band.map_or("", TimeBand::as_str), item.origin.as_deref().unwrap_or_default())
}

/// A row's amounts are in the currency of its agreement.
pub(super) fn currency_of(agreements: &[StoredAgreement], id: AgreementId) -> Result<Currency> {
    let agreement = agreements.iter().find(|agreement| agreement.id == id);
    agreement.map(|own| own.settings.currency()).ok_or_else(|| Error::Failed(format!("agreement {id} is missing")))
}

pub(super) fn ids(agreements: &[StoredAgreement]) -> Vec<AgreementId> {
    agreements.iter().map(|agreement| agreement.id).collect()
}
