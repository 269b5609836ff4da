//! A statement: what each side owes the other for a month.

mod account;
mod margin;
mod usage;
mod warnings;

pub use account::{Account, Adjustment, Balance, Entry, Line, accounts, balances};
use cdr::Timestamp;
pub use margin::{Transit, TransitSum, margin_of_legs, transit};
use serde::{Deserialize, Serialize};
pub(crate) use usage::month_rounding;
pub use usage::{MonthRounding, Share, Sum, Usage, UsageLine};
use utoipa::ToSchema;
pub use warnings::{AgreementGaps, Gaps, UnratedGroup, Warning, WarningKind};

use crate::Month;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Closing {
    pub at: Timestamp,
    pub by: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Statement {
    pub operator: String,
    pub month: Month,
    /// Null while the month is open.
    pub closed: Option<Closing>,
    pub balances: Vec<Balance>,
    pub accounts: Vec<Account>,
    pub transit: Vec<Transit>,
    /// The closing warnings. Of a closed month, those that it was closed with.
    #[serde(rename = "doubts")]
    pub warnings: Vec<Warning>,
}

impl Statement {
    /// It changes with any figure or warning, so that a clerk closes only what they have seen.
    pub fn fingerprint(&self) -> String {
        let figures = serde_json::to_vec(&(&self.accounts, &self.warnings)).unwrap_or_default();
        format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&figures))
    }
}
