//! The results that a reconciliation keeps. They are stored as JSON, just as the API gives them.

use cdr::Timestamp;
use chrono::NaiveDate;
use model::files::StoredFile;
use model::health::BlindTime;
use reconcile::Report;
use reconcile::invoice::{InvoiceCheck, Stated, UsageCorrections, UsageReading};
use reconcile::list::ListCorrections;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::freshness::Fingerprint;

#[derive(Serialize, Deserialize, ToSchema)]
pub struct CheckedInvoice {
    pub reference: Option<String>,
    pub typed: Stated,
    pub file: Option<StoredFile>,
    pub corrections: UsageCorrections,
    pub reading: Option<UsageReading>,
    pub check: InvoiceCheck,
    /// Null if the first release has stored it.
    #[serde(default)]
    pub fingerprint: Option<Fingerprint>,
}

impl CheckedInvoice {
    /// Whether a letter would read the same by either.
    pub(super) fn says_the_same(one: Option<&Self>, other: Option<&Self>) -> bool {
        let [one, other] = [one, other].map(|invoice| {
            let Self { reference, check, .. } = invoice?;
            Some((reference, check.verdict, &check.total, &check.days, &check.destinations, check.unpriced))
        });
        one == other
    }
}

/// A comparison, with all that is needed to repeat it.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Comparison {
    pub files: Vec<StoredFile>,
    pub days: Vec<NaiveDate>,
    /// Those that it was started with.
    pub corrections: ListCorrections,
    /// They were remembered from an earlier list.
    pub remembered: bool,
    /// The last version of the tariff that counted.
    pub tariff_version: i32,
    /// Rows of theirs in these times that we lack are weak evidence.
    #[serde(default)]
    pub blind: Vec<BlindTime>,
    /// The zone in which its days count.
    pub timezone: String,
    pub report: Report,
    /// Null if the first release has stored it.
    #[serde(default)]
    pub fingerprint: Option<Fingerprint>,
    pub created_by: String,
    pub created_at: Timestamp,
}
