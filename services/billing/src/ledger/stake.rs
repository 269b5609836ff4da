//! What a dispute is over: their figure against ours, and how much of the difference we can claim.

use std::collections::BTreeMap;

use cdr::Direction;
use chrono::NaiveDate;
use serde::Serialize;
use utoipa::ToSchema;

use super::our_figure::{OurFigure, UnpricedCalls};
use crate::Decimal;
use crate::money::{CENT_PLACES, rounded};

/// What they state in their invoice, or in their objection to ours.
#[derive(Clone, Debug, Default)]
pub struct Invoiced {
    /// None stands for the whole month.
    pub days: Vec<NaiveDate>,
    pub amount: Decimal,
    /// It is false if they state only minutes, which are then taken at our prices, or if the check doubts the amount.
    pub is_certain: bool,
    /// The check says to dispute it.
    pub is_disputed: bool,
    pub by_day: BTreeMap<NaiveDate, Decimal>,
}

/// What their list of calls comes to.
#[derive(Clone, Debug, Default)]
pub struct Listed {
    /// None stands for the whole month.
    pub days: Vec<NaiveDate>,
    pub amount: Decimal,
    /// It is false if the amount lacks some of its calls, because neither the list nor the tariff prices them.
    pub is_complete: bool,
    /// Theirs minus ours, without our weak evidence and the calls that lack a price.
    pub proven: Decimal,
}

/// Amounts are in cents, without VAT.
#[derive(Clone, Debug, Default, PartialEq, Serialize, ToSchema)]
#[schema(as = DisputeStake)]
pub struct Stake {
    /// The days that these figures are for. None means the whole month.
    pub days: Vec<NaiveDate>,
    /// As it is now, with late and corrected records.
    pub ours: Decimal,
    /// From their invoice, else from their list. Null before either is checked.
    pub theirs: Option<Decimal>,
    /// The most that can be claimed or conceded: the difference where it is to our cost or, without a figure of
    /// theirs, our own figure.
    pub limit: Decimal,
    /// What we suggest to claim. Null if there is nothing to go by.
    pub claim: Option<Decimal>,
    /// Their invoice minus their own list, where both are known for the same days. The claim covers it.
    pub unsupported: Option<Decimal>,
    pub unpriced: UnpricedCalls,
}

fn cents(amount: Decimal) -> Decimal {
    rounded(amount, CENT_PLACES)
}

/// Turns "theirs minus ours" into what it costs us. They bill more on their invoice, and count less on ours.
pub fn to_our_cost(direction: Direction, difference: Decimal) -> Decimal {
    cents(if direction == Direction::Incoming { -difference } else { difference })
}

impl Invoiced {
    fn covers(&self, days: &[NaiveDate]) -> bool {
        self.days.is_empty() || (!days.is_empty() && days.iter().all(|day| self.days.contains(day)))
    }

    /// What it bills for the days of their list, if it tells.
    fn on(&self, days: &[NaiveDate]) -> Option<Decimal> {
        if self.days == days {
            return Some(self.amount);
        }
        (!self.by_day.is_empty()).then(|| days.iter().filter_map(|day| self.by_day.get(day)).sum())
    }
}

impl Stake {
    /// Their invoice is what we would pay, so it outranks their list, which only explains it.
    pub fn new(direction: Direction, figure: &OurFigure, invoiced: Option<&Invoiced>, listed: Option<&Listed>) -> Self {
        let cost = |difference: Decimal| to_our_cost(direction, difference).max(cents(Decimal::ZERO));
        let against = |days: &[NaiveDate], theirs: Option<Decimal>| {
            let ours = cents(figure.total(days).amount);
            let theirs = theirs.map(cents);
            let limit = theirs.map_or(ours.max(cents(Decimal::ZERO)), |theirs| cost(theirs - ours));
            Self { days: days.to_vec(), ours, theirs, limit, unpriced: figure.unpriced(days), ..Self::default() }
        };
        match (invoiced, listed) {
            (None, None) => against(&[], None),
            (Some(invoiced), None) => {
                let stake = against(&invoiced.days, Some(invoiced.amount));
                Self { claim: invoiced.is_disputed.then_some(stake.limit), ..stake }
            }
            (Some(invoiced), Some(listed)) if invoiced.is_certain && invoiced.covers(&listed.days) => {
                let stake = against(&invoiced.days, Some(invoiced.amount));
                let billed = invoiced.on(&listed.days).filter(|_| listed.is_complete);
                let unsupported = billed.map(|billed| billed - listed.amount);
                let claim = cost(listed.proven + unsupported.unwrap_or_default()).min(stake.limit);
                Self { claim: Some(claim), unsupported: unsupported.map(cents), ..stake }
            }
            (_, Some(listed)) => {
                let stake = against(&listed.days, Some(listed.amount));
                // A list is exact to six places, so its difference may round to a cent more than its total shows.
                let limit = stake.limit.max(cost(listed.amount - figure.total(&listed.days).amount));
                Self { limit, claim: Some(cost(listed.proven).min(limit)), ..stake }
            }
        }
    }
}
