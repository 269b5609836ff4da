//! The books: agreements, tariffs, prices, statements and invoices.
//!
//! Every change holds `Lock::Ledger`, so they happen one after another, on whichever server.

pub(crate) mod adjustments;
pub(crate) mod agreements;
pub mod archived;
pub mod billed;
mod calls;
mod closing;
mod doubts;
mod invoices;
mod ledger;
pub(crate) mod places;
mod prices;
mod rating;
mod rerating;
mod statements;
mod tariffs;

pub use adjustments::NewAdjustment;
pub use agreements::StoredAgreement;
pub use calls::{BookedCall, CallPrice, Correction, PricedCall, PricedCalls, Selection};
pub use doubts::{Doubt, DoubtKind, UnratedGroup};
pub use invoices::{InvoiceForm, IssuedInvoice};
pub(crate) use prices::with_their_places;
pub use rating::Rerating;
pub use rating::{records_changed, site_changed};
pub use statements::{Closing, Statement, StatementView, Transit};
pub use tariffs::{NewVersion, TariffVersion};

use billing::Month;
use billing::statement::Sum;
use sqlx::Row;
use sqlx::postgres::PgRow;

use crate::db::Result;

pub(crate) fn month(row: &PgRow) -> Result<Month> {
    Ok(Month::of(row.try_get("month")?))
}

/// From the columns `calls`, `seconds` and `amount`.
fn sum(row: &PgRow) -> Result<Sum> {
    let mut sum = Sum::default();
    sum += Sum { calls: row.try_get("calls")?, seconds: row.try_get("seconds")?, amount: row.try_get("amount")? };
    Ok(sum)
}
