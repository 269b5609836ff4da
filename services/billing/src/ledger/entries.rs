//! What the ledger stores.

use std::ops::Range;

use cdr::{Direction, Site, Timestamp};
use chrono::NaiveDate;
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::statement::Sum;
use crate::{Agreement, Charge, Cost, Money, Month, Payer, Terms};

pub type AgreementId = i32;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct StoredAgreement {
    #[serde(skip)]
    pub id: AgreementId,
    pub operator: String,
    pub direction: Direction,
    pub settings: Agreement,
    pub changed_by: String,
    pub changed_at: Timestamp,
}

impl StoredAgreement {
    /// The month in this agreement's time zone.
    pub fn period(&self, month: Month, site: &Site) -> Range<Timestamp> {
        month.period(self.settings.zone(site))
    }

    pub fn money(&self, amount: crate::Decimal) -> Money {
        Money::new(amount, self.settings.currency())
    }
}

/// A closed month of one agreement, and what its calls were priced by. A late record is priced by the same.
#[derive(Clone, Debug, PartialEq)]
pub struct ClosedPeriod {
    pub agreement: AgreementId,
    pub month: Month,
    pub period: Range<Timestamp>,
    /// It is the last at the closing, or when the month was last priced again.
    pub last_version: i32,
    pub terms: Terms,
}

/// What the store needs to find a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CallKey {
    pub id: Uuid,
    /// The hash of its Call-ID, which chooses its shard.
    pub shard: i64,
    pub start: Timestamp,
}

/// A call's price on its month's statement. In a closed month it never changes.
#[derive(Clone, Debug, PartialEq)]
pub struct PriceEntry {
    pub call: CallKey,
    pub agreement: AgreementId,
    pub month: Month,
    pub day: NaiveDate,
    pub lacks_bye: bool,
    pub point: String,
    /// The operator on the other leg of a transit call, or nothing.
    pub transit: String,
    pub charge: Charge,
}

/// An answered call that no row prices.
#[derive(Clone, Debug, PartialEq)]
pub struct Unrated {
    pub call: CallKey,
    pub talk_ms: u64,
    pub agreement: AgreementId,
    pub month: Month,
    pub lacks: String,
}

/// What a call of a closed month costs beyond what was billed for it before.
#[derive(Clone, Debug, PartialEq)]
pub struct Correction {
    pub call: CallKey,
    pub agreement: AgreementId,
    pub month: Month,
    pub payer: Payer,
    pub difference: Cost,
    /// The month of the statement, or the number of the credit note, that has billed it. It then never changes.
    pub billed_by: Option<String>,
}

/// The corrections of one closed month that wait to be billed.
#[derive(Clone, Debug, PartialEq)]
pub struct CorrectionSum {
    pub agreement: AgreementId,
    pub month: Month,
    pub payer: Payer,
    pub sum: Sum,
    /// The month has been priced again since its closing.
    pub is_repriced: bool,
}

/// An amount beside the calls. It goes on the first open statement from its month on.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredAdjustment {
    pub id: Uuid,
    pub agreement: AgreementId,
    pub month: Month,
    pub payer: Payer,
    pub amount: Money,
    pub reason: String,
    /// It is false for one that settles a dispute.
    pub is_removable: bool,
    pub is_billed: bool,
    pub created_by: String,
}

/// An agreement whose open months are being priced again.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Rerating {
    pub operator: String,
    pub direction: Direction,
    pub reason: String,
    pub calls_done: i64,
    pub calls: i64,
    /// The calls before this time are done.
    pub done_until: Timestamp,
}
