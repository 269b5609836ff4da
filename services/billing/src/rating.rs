//! The price of one call.

use cdr::{NumberClass, Record, Timestamp};
use rust_decimal::{Decimal, RoundingStrategy};

use crate::{Row, Target, Tariff, Terms};

const PLACES: u32 = 6;
const LONGEST_PREFIX: usize = 20;

#[derive(Debug, PartialEq)]
pub struct Price<'a> {
    /// `None` for an unanswered call, which costs nothing under any tariff.
    pub row: Option<&'a Row>,
    pub billed_seconds: u64,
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
fn needs_its_own_row(class: NumberClass) -> bool {
    matches!(class, NumberClass::Emergency | NumberClass::Ecall | NumberClass::ShortCode)
}

impl Tariff {
    pub fn rate(&self, record: &Record, terms: &Terms) -> Rating<'_> {
        let Some(answer) = record.answered_at else {
            return Rating::Priced(Price { row: None, billed_seconds: 0, amount: Decimal::new(0, PLACES) });
        };
        let Some(row) = self.row_for(record, answer, terms) else { return Rating::NoRate };
        let billed_seconds = row.increment.billed(record.talk_ms().div_ceil(1000));
        let exact = row.setup_fee + row.rate * Decimal::from(billed_seconds) / Decimal::from(60);
        let mut amount = exact.round_dp_with_strategy(PLACES, RoundingStrategy::MidpointAwayFromZero);
        amount.rescale(PLACES);
        Rating::Priced(Price { row: Some(row), billed_seconds, amount })
    }

    fn row_for(&self, record: &Record, answer: Timestamp, terms: &Terms) -> Option<&Row> {
        let (band, class) = (terms.band(answer), record.detail.b_class);
        let best = |target: &Target| {
            let is_valid =
                |row: &&Row| row.valid_from <= Some(answer) && row.valid_until.is_none_or(|until| answer < until);
            let rows = self.rows_for(target).filter(is_valid).filter(|row| row.band.is_none_or(|own| own == band));
            let ranked = rows.filter_map(|row| {
                let fit = row
                    .origin
                    .as_deref()
                    .map_or(Some(0), |group| terms.origin_fit(group, record.a_number.as_deref()))?;
                Some(((row.origin.is_some(), row.valid_from, row.band.is_some(), fit), row))
            });
            ranked.max_by_key(|&(rank, _)| rank).map(|(_, row)| row)
        };
        let by_class = || best(&Target::Class(class?));
        if class.is_some_and(needs_its_own_row) {
            return by_class();
        }
        let by_prefix = || {
            let digits = record.b_number.as_deref()?.strip_prefix('+')?;
            let mut target = Target::Prefix(digits.chars().take(LONGEST_PREFIX).collect());
            loop {
                if let Some(row) = best(&target) {
                    return Some(row);
                }
                let Target::Prefix(digits) = &mut target else { return None };
                digits.pop()?;
            }
        };
        record
            .detail
            .carrier_code
            .as_ref()
            .and_then(|_| best(&Target::Preselection))
            .or_else(by_class)
            .or_else(by_prefix)
    }
}
