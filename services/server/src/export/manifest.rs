//! What an export holds, to hand over with it.

use std::collections::BTreeMap;

use billing::{Decimal, Payer};
use cdr::{Record, Timestamp};
use chrono::NaiveDate;
use model::seals::Seal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::ExportFormat;

cdr::words! {
    ExportKind {
        /// What a search finds.
        Calls = "calls",
        /// The priced calls of a statement.
        Usage = "usage",
        /// Every record of a closed month, as it was sealed.
        SealedMonth = "sealed_month",
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ExportAmount {
    pub currency: String,
    pub payer: Payer,
    pub billed_seconds: Decimal,
    /// Without VAT, and not rounded to the cent.
    pub amount: Decimal,
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = ExportTotals)]
pub struct Totals {
    pub rows: u64,
    /// The sum of `duration_s`.
    pub seconds: u64,
    /// Empty for a role that sees no prices.
    pub amounts: Vec<ExportAmount>,
}

impl Totals {
    pub fn add_call(&mut self, record: &Record) {
        self.rows += 1;
        self.seconds += record.talk_ms().div_ceil(1000);
    }

    pub fn add_price(&mut self, currency: &str, payer: Payer, billed_seconds: Decimal, amount: Decimal) {
        match self.amounts.iter_mut().find(|sum| (&*sum.currency, sum.payer) == (currency, payer)) {
            Some(sum) => {
                sum.billed_seconds += billed_seconds;
                sum.amount += amount;
            }
            None => self.amounts.push(ExportAmount { currency: currency.to_owned(), payer, billed_seconds, amount }),
        }
    }
}

/// Only an export that was written to its end has one.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Manifest {
    /// Of this document: 1.
    pub version: u32,
    pub id: Uuid,
    pub kind: ExportKind,
    pub file: String,
    pub format: ExportFormat,
    pub created_at: Timestamp,
    pub created_by: String,
    /// The parameters that selected its rows.
    pub filter: BTreeMap<String, String>,
    #[serde(flatten)]
    pub totals: Totals,
    pub bytes: u64,
    pub sha256: String,
    /// How many last digits of each number are hidden in it.
    pub masked_digits: Option<u8>,
    /// The UTC days in its range that it lacks, because they are past their retention.
    pub expired_days: Vec<NaiveDate>,
    /// That of a sealed month.
    pub seal: Option<Seal>,
}

impl Manifest {
    pub const VERSION: u32 = 1;
}
