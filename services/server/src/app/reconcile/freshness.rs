//! Whether a stored result still holds. Each keeps a fingerprint of what it rested on.

use billing::Decimal;
use billing::ledger::StoredAgreement;
use billing::ledger::disputes::{Outdated, PackOutdatedBy};
use billing::statement::Sum;
use chrono::NaiveDate;
use reconcile::invoice::{CheckedLine, Verdict};
use serde::{Deserialize, Serialize};
use store::Connection;
use store::ledger::figures;
use utoipa::ToSchema;

use super::our_side::OurSide;
use crate::app::Result;

/// What a result rested on, for the days that it covers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = ReconciliationFingerprint)]
pub struct Fingerprint {
    /// Our figure at that time.
    pub ours: Sum,
    /// A hash of that figure by day, with the calls that lacked a price.
    days: String,
    tariff_version: i32,
    /// A hash of the time zone, the peak hours and the rounding.
    terms: String,
    /// Of a comparison: the count and the milliseconds of all our call attempts.
    records: Option<String>,
}

cdr::words! {
    /// What has changed since a result was made. `claim` and `check` are of a pack. `rules` means that an earlier
    /// release has approved a figure that would now be questioned.
    OutdatedBy {
        Tariff = "tariff",
        Terms = "terms",
        Records = "records",
        Claim = "claim",
        Check = "check",
        Rules = "rules",
    }
}

/// Each is null if that result still holds, or was never made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ToSchema)]
pub struct OutOfDate {
    pub invoice: Option<OutdatedBy>,
    pub comparison: Option<OutdatedBy>,
    pub pack: Option<OutdatedBy>,
}

impl OutOfDate {
    /// `pack` is `None` without one.
    pub(super) fn new(
        invoice: Option<OutdatedBy>,
        comparison: Option<OutdatedBy>,
        pack: Option<Option<PackOutdatedBy>>,
    ) -> Self {
        let own = |by| match by {
            PackOutdatedBy::Claim => OutdatedBy::Claim,
            PackOutdatedBy::Check => OutdatedBy::Check,
        };
        Self { invoice, comparison, pack: pack.and_then(|by| invoice.or(comparison).or(by.map(own))) }
    }
}

impl From<OutOfDate> for Outdated {
    fn from(OutOfDate { invoice, comparison, pack }: OutOfDate) -> Self {
        Self { check: invoice.is_some(), comparison: comparison.is_some(), pack: pack.is_some() }
    }
}

/// The parts of a stored check that tell whether it still holds. The list reads no more of it.
#[derive(Deserialize)]
pub(super) struct CheckBasis {
    pub verdict: Verdict,
    pub threshold_percent: Decimal,
    pub total: CheckedLine,
    #[serde(default)]
    pub covered_days: Vec<NaiveDate>,
}

/// The same of a comparison.
pub(super) struct ComparisonBasis<'a> {
    pub fingerprint: Option<&'a Fingerprint>,
    pub days: &'a [NaiveDate],
    pub tariff_version: i32,
    pub our_amount: Option<Decimal>,
}

impl OurSide {
    pub(super) fn fingerprint(&self, days: &[NaiveDate], records: Option<String>) -> Fingerprint {
        Fingerprint {
            ours: self.figure.total(days),
            days: self.figure.fingerprint(days),
            tariff_version: self.tariff_version,
            terms: self.terms.fingerprint(self.month),
            records,
        }
    }

    /// Unanswered calls have no price, but they explain a partner's rows.
    pub(super) async fn records(
        &self,
        connection: &mut Connection,
        agreement: &StoredAgreement,
        days: &[NaiveDate],
    ) -> Result<String> {
        let zone = self.terms.zone;
        let mut quarters =
            figures::recorded(connection, &agreement.operator, agreement.direction, &self.month.period(zone)).await?;
        quarters.retain(|it| days.is_empty() || days.contains(&it.quarter.local(zone).date()));
        let attempts: i64 = quarters.iter().map(|it| it.attempts).sum();
        Ok(format!("{attempts} {}", quarters.iter().map(|it| it.duration_ms).sum::<i64>()))
    }

    /// Without `records`, those are not looked at.
    fn changed_since(&self, then: &Fingerprint, days: &[NaiveDate], records: Option<String>) -> Option<OutdatedBy> {
        let now = self.fingerprint(days, records);
        let has_other_records = now.days != then.days || (now.records.is_some() && now.records != then.records);
        let changes = [
            (now.tariff_version != then.tariff_version).then_some(OutdatedBy::Tariff),
            (now.terms != then.terms).then_some(OutdatedBy::Terms),
            has_other_records.then_some(OutdatedBy::Records),
        ];
        changes.into_iter().flatten().next()
    }

    /// Our figure without the month's rounding, which the list does not load.
    fn of_calls(&self, days: &[NaiveDate]) -> Sum {
        let mut sum = Sum::default();
        self.figure.on(days).for_each(|(_, day)| sum += day.total());
        sum
    }

    pub(super) fn outdates_check(
        &self,
        agreement: &StoredAgreement,
        check: &CheckBasis,
        fingerprint: Option<&Fingerprint>,
    ) -> Option<OutdatedBy> {
        if self.is_expired {
            return None;
        }
        // A new threshold does not reach back into the months that are closed.
        if !self.is_closed && check.threshold_percent != agreement.settings.dispute_threshold_percent {
            return Some(OutdatedBy::Terms);
        }
        if let Some(fingerprint) = fingerprint {
            return self.changed_since(fingerprint, &check.covered_days, None);
        }
        // The first release kept no fingerprint, and left out late records and calls without a price.
        let then = check.total.ours;
        let now = self.of_calls(&[]);
        let is_same = match self.terms.rounding.month_step() {
            Some(_) => then.calls == now.calls && self.figure.late(&[]).amount.is_zero() && then.amount >= now.amount,
            None => (then.seconds, then.amount) == (now.seconds, now.amount),
        };
        let is_doubtful = self.figure.is_incomplete(&[], check.threshold_percent)
            || (check.verdict == Verdict::Accept && check.total.is_far_off());
        if is_same { is_doubtful.then_some(OutdatedBy::Rules) } else { Some(OutdatedBy::Records) }
    }

    pub(super) fn outdates_comparison(
        &self,
        comparison: &ComparisonBasis<'_>,
        records: Option<String>,
    ) -> Option<OutdatedBy> {
        match comparison.fingerprint {
            _ if self.is_expired => None,
            Some(fingerprint) => self.changed_since(fingerprint, comparison.days, records),
            None if comparison.tariff_version < self.tariff_version => Some(OutdatedBy::Tariff),
            None if comparison.our_amount != Some(self.of_calls(comparison.days).amount) => Some(OutdatedBy::Records),
            None => (self.figure.unpriced(comparison.days).calls > 0).then_some(OutdatedBy::Rules),
        }
    }
}
