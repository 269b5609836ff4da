//! The statement of a month that is still open, worked out from the ledger's totals.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use cdr::{Site, Timestamp};
use chrono::NaiveDate;

use super::entries::{AgreementId, CorrectionSum, StoredAdjustment, StoredAgreement};
use crate::statement::{self, Adjustment, Entry, Gaps, Line, Statement, Sum, TransitSum, Usage, UsageLine};
use crate::{Decimal, Month, Payer};

/// The months whose waiting corrections and adjustments an open statement takes: its own, and the closed ones
/// just before it.
pub fn months_taken(month: Month, closed: &BTreeSet<Month>) -> RangeInclusive<Month> {
    let mut first = month;
    while closed.contains(&first.previous()) {
        first = first.previous();
    }
    first..=month
}

/// One side's calls under one agreement, by item and again by day and point.
#[derive(Clone, Debug)]
pub struct UsageTotals {
    pub agreement: AgreementId,
    pub payer: Payer,
    pub lines: Vec<UsageLine>,
    pub days: Vec<(NaiveDate, String, Sum)>,
}

/// What is stored of one operator's open month.
#[derive(Clone, Debug)]
pub struct OpenMonth {
    pub operator: String,
    pub month: Month,
    /// The operator's own, with incoming before outgoing.
    pub agreements: Vec<StoredAgreement>,
    /// See [`months_taken`].
    pub months_taken: RangeInclusive<Month>,
    pub usage: Vec<UsageTotals>,
    /// Those that wait in the months taken, the oldest first. So are the adjustments.
    pub corrections: Vec<CorrectionSum>,
    pub adjustments: Vec<StoredAdjustment>,
    pub transit: Vec<TransitSum>,
    pub gaps: Gaps,
}

impl OpenMonth {
    pub fn statement(&self, site: &Site, now: Timestamp) -> Statement {
        let accounts = statement::accounts(self.agreements.iter().flat_map(|own| self.entries(own, site)).collect());
        Statement {
            operator: self.operator.clone(),
            month: self.month,
            closed: None,
            balances: statement::balances(&accounts),
            accounts,
            transit: statement::transit(&self.transit),
            warnings: self.gaps.warnings(&self.operator, &self.month.period(site.timezone()), now),
        }
    }

    fn entries<'a>(&self, agreement: &'a StoredAgreement, site: &Site) -> Vec<Entry<'a>> {
        let direction = agreement.direction;
        let mut entries = Vec::new();
        let mut add = |payer, line| entries.push(Entry { agreement: &agreement.settings, direction, payer, line });
        for totals in self.usage.iter().filter(|totals| totals.agreement == agreement.id && !totals.lines.is_empty()) {
            let terms = agreement.settings.terms(site);
            add(
                totals.payer,
                Line::Usage(Usage::new(direction, self.month, &terms, totals.lines.clone(), &totals.days)),
            );
        }
        for late in self.corrections.iter().filter(|late| late.agreement == agreement.id) {
            assert!(self.months_taken.contains(&late.month), "closing would not mark this correction as billed");
            add(late.payer, Line::Correction { month: late.month, sum: late.sum, is_repriced: late.is_repriced });
        }
        for stored in self.adjustments.iter().filter(|stored| stored.agreement == agreement.id) {
            assert!(self.months_taken.contains(&stored.month) && !stored.is_billed, "an adjustment is billed once");
            let adjustment = Adjustment {
                id: Some(stored.id),
                direction,
                reason: stored.reason.clone(),
                for_month: None,
                created_by: Some(stored.created_by.clone()),
                removable: stored.is_removable,
                sum: Sum::new(0, Decimal::ZERO, stored.amount.amount),
            };
            add(stored.payer, Line::Adjustment(adjustment));
        }
        entries
    }
}
