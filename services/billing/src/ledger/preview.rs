//! What a change of a tariff would do to a month, worked out by the code that posts the calls.

use std::collections::BTreeMap;

use cdr::Record;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::posting::Pricing;
use crate::money::{CALL_PLACES, rounded};
use crate::statement::{Sum, month_rounding};
use crate::{Charge, Decimal, Month, Payer, Rounding};

/// What one agreement's calls of a month come to, without VAT. Calls that the called side pays count as negative.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct MonthChange {
    pub month: Month,
    /// A closed month changes only when it is priced again.
    pub closed: bool,
    pub before: Decimal,
    pub after: Decimal,
    pub changed_calls: u64,
    pub unrated_before: u64,
    pub unrated_after: u64,
}

/// A month's calls under one pricing.
#[derive(Default)]
pub struct Tally {
    pub priced: Sum,
    pub unrated: u64,
    /// The seconds at each rate: first those that the calling side pays, and then the others.
    seconds: [BTreeMap<Decimal, Decimal>; 2],
}

impl Tally {
    fn add(&mut self, record: &Record, charge: Option<&Charge>) {
        let Some(charge) = charge else { return self.unrated += 1 };
        let is_reversed = charge.payer != Payer::caller(record.direction);
        let sum = Sum::of_call(charge.cost);
        self.priced += if is_reversed { Sum { amount: -sum.amount, ..sum } } else { sum };
        *self.seconds[usize::from(is_reversed)].entry(charge.item.rate).or_default() += sum.seconds;
    }

    fn amount(&self, rounding: Rounding) -> Decimal {
        let added = |seconds| month_rounding(seconds, rounding).iter().map(|line| line.amount).sum::<Decimal>();
        rounded(self.priced.amount + added(&self.seconds[0]) - added(&self.seconds[1]), CALL_PLACES)
    }
}

/// `after` prices a closed month as it would be if it were priced again.
pub struct MonthPreview<'a> {
    month: Month,
    pricings: [&'a Pricing; 2],
    pub tallies: [Tally; 2],
    changed_calls: u64,
}

impl<'a> MonthPreview<'a> {
    pub fn new(month: Month, before: &'a Pricing, after: &'a Pricing) -> Self {
        Self { month, pricings: [before, after], tallies: Default::default(), changed_calls: 0 }
    }

    /// It takes the agreement's answered calls, and passes over those of other months.
    pub fn add(&mut self, record: &Record) {
        let [(month, before), (_, after)] = self.pricings.map(|pricing| pricing.charge(record));
        if month != self.month {
            return;
        }
        let charges = [before.as_ref().ok(), after.as_ref().ok()];
        let [old, new] = charges.map(|charge| charge.map(|charge| (charge.payer, charge.cost)));
        self.changed_calls += u64::from(old != new);
        self.tallies.iter_mut().zip(charges).for_each(|(tally, charge)| tally.add(record, charge));
    }

    /// `None` if no call would change.
    pub fn change(&self) -> Option<MonthChange> {
        let pricing = self.pricings[0];
        let closed = pricing.closed.iter().any(|(closed, _)| closed.month == self.month);
        // Corrections are made call by call, so a closed month's time is not rounded again.
        let rounding = if closed { Rounding::Up } else { pricing.open.terms().rounding };
        let [before, after] = &self.tallies;
        (self.changed_calls > 0).then(|| MonthChange {
            month: self.month,
            closed,
            before: before.amount(rounding),
            after: after.amount(rounding),
            changed_calls: self.changed_calls,
            unrated_before: before.unrated,
            unrated_after: after.unrated,
        })
    }
}
