//! The price of one call, under the versions of a tariff.

use std::sync::Arc;

use cdr::{NumberClass, Record, Timestamp};
use rust_decimal::Decimal;

use crate::tariff::length_bit;
use crate::{Increment, Row, Target, Tariff, Terms, money};

const LONGEST_PREFIX: usize = 20;

cdr::words! {
    /// A `full` deck withdraws what it lacks. A `partial` one amends the versions before it.
    Coverage {
        Full = "full",
        Partial = "partial",
    }
}

#[derive(Clone, Debug)]
pub struct Version {
    pub number: i32,
    pub coverage: Coverage,
    pub effective_at: Timestamp,
    pub tariff: Arc<Tariff>,
}

/// The versions of one tariff. Of two with the same effective time, the higher number is the later.
#[derive(Clone, Debug, Default)]
pub struct Schedule(Vec<Version>);

#[derive(Debug, PartialEq)]
pub struct Price<'a> {
    /// `None` for an unanswered call, which costs nothing under any tariff.
    pub row: Option<&'a Row>,
    /// The number of the row's version, and the row's place in it.
    pub source: (i32, u32),
    /// Whole, unless the month is rounded once.
    pub billed_seconds: Decimal,
    /// With six places.
    pub amount: Decimal,
}

#[derive(Debug, PartialEq)]
pub enum Rating<'a> {
    Priced(Price<'a>),
    /// No row fits. That is never a price of zero.
    NoRate,
}

/// These numbers only look like others, so no prefix prices them.
pub(crate) fn needs_its_own_row(class: NumberClass) -> bool {
    matches!(class, NumberClass::Emergency | NumberClass::Ecall | NumberClass::ShortCode)
}

impl Row {
    /// The billed seconds and the amount of an answered call of this length.
    pub fn charge(&self, ms: u64, terms: &Terms) -> (Decimal, Decimal) {
        let ms = terms.rounding.of_call(ms);
        let seconds = match self.increment {
            Increment::PER_SECOND if !ms.is_multiple_of(1000) => Decimal::from_i128_with_scale(ms.into(), 3),
            increment => increment.billed(ms.div_ceil(1000)).into(),
        };
        (seconds, money::of_call(self.setup_fee, self.rate, seconds))
    }
}

/// A tariff that has always been in force.
impl From<Tariff> for Schedule {
    fn from(tariff: Tariff) -> Self {
        Self(vec![Version { number: 1, coverage: Coverage::Full, effective_at: Timestamp::MIN, tariff: tariff.into() }])
    }
}

impl Schedule {
    pub fn with(mut self, version: Version) -> Self {
        self.0.push(version);
        self.0.sort_by_key(|version| (version.effective_at, version.number));
        self
    }

    /// The versions that have taken effect, the latest first.
    pub(crate) fn until(&self, at: Timestamp) -> impl Iterator<Item = &Version> {
        self.0[..self.0.partition_point(|version| version.effective_at <= at)].iter().rev()
    }

    pub fn rate(&self, record: &Record, terms: &Terms) -> Rating<'_> {
        let Some(answer) = record.answered_at else {
            let amount = Decimal::new(0, money::CALL_PLACES);
            return Rating::Priced(Price { row: None, source: (0, 0), billed_seconds: Decimal::ZERO, amount });
        };
        let Some((source, row)) = self.row_for(record, answer, terms) else { return Rating::NoRate };
        let (billed_seconds, amount) = row.charge(record.talk_ms(), terms);
        Rating::Priced(Price { row: Some(row), source, billed_seconds, amount })
    }

    /// The best row for one target. `fit` says how closely a row names the call, if it does.
    ///
    /// The latest version with a fitting price gives it. The search ends at a withdrawal, and at a full deck,
    /// unless that announces a price for later: until then the one before holds.
    pub(crate) fn best(
        &self,
        target: &Target,
        at: Timestamp,
        fit: impl Fn(&Row) -> Option<usize> + Copy,
    ) -> Option<((i32, u32), &Row)> {
        let mut has_passed_a_full_deck = false;
        for version in self.until(at) {
            let mut rows = version.tariff.rows_for(target).filter_map(|(index, row)| Some((index, row, fit(row)?)));
            let prices = rows.clone().filter(|(_, row, _)| row.is_price_at(at));
            if let Some((index, row, _)) =
                prices.max_by_key(|&(_, row, fit)| (row.origin.is_some(), row.valid_from, row.band.is_some(), fit))
            {
                return Some(((version.number, index), row));
            }
            let is_full = version.coverage == Coverage::Full;
            if rows.clone().any(|(_, row, _)| row.is_withdrawal && row.has_begun(at))
                || (is_full && (has_passed_a_full_deck || rows.all(|(_, row, _)| row.has_begun(at))))
            {
                break;
            }
            has_passed_a_full_deck |= is_full;
        }
        None
    }

    /// The row for a call, among the prices that hold at the time `at`.
    pub fn row_for(&self, record: &Record, at: Timestamp, terms: &Terms) -> Option<((i32, u32), &Row)> {
        let (band, class, caller) = (terms.band(record.start()), record.detail.b_class, terms.caller(record));
        let fit = |row: &Row| {
            row.band.is_none_or(|own| own == band).then_some(())?;
            row.origin.as_deref().map_or(Some(0), |group| terms.origin_fit(group, caller))
        };
        let best = |target: &Target| self.best(target, at, fit);
        let by_class = || best(&Target::Class(class?));
        if class.is_some_and(needs_its_own_row) {
            return by_class();
        }
        let by_prefix = || {
            let digits = record.b_number.as_deref()?.strip_prefix('+')?;
            let lengths = self.until(at).fold(0, |bits, version| bits | version.tariff.prefix_lengths);
            let mut target = Target::Prefix(digits[..digits.floor_char_boundary(LONGEST_PREFIX)].to_owned());
            loop {
                let Target::Prefix(digits) = &mut target else { return None };
                while lengths & length_bit(digits) == 0 {
                    digits.pop()?;
                }
                if let Some(row) = best(&target) {
                    return Some(row);
                }
                let Target::Prefix(digits) = &mut target else { return None };
                digits.pop()?;
            }
        };
        let by_carrier = record.detail.carrier_code.as_ref().and_then(|_| best(&Target::Preselection));
        by_carrier.or_else(by_class).or_else(by_prefix)
    }
}
