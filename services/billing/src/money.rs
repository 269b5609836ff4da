//! Rounding and spelling amounts.

use rust_decimal::{Decimal, RoundingStrategy};

/// A call's amount has this many places.
pub const CALL_PLACES: u32 = 6;
/// An invoice's amounts have this many.
pub const CENT_PLACES: u32 = 2;
/// The largest amount that a person may type.
const MAX_TYPED: i64 = 1_000_000_000_000;

/// Half away from zero, and with exactly this many places.
pub fn rounded(amount: Decimal, places: u32) -> Decimal {
    let mut amount = amount.round_dp_with_strategy(places, RoundingStrategy::MidpointAwayFromZero);
    amount.rescale(places);
    amount.set_sign_negative(amount.is_sign_negative() && !amount.is_zero());
    amount
}

/// `setup_fee + rate × seconds / 60`, rounded once.
pub fn of_call(setup_fee: Decimal, rate: Decimal, seconds: Decimal) -> Decimal {
    rounded(setup_fee + rate * seconds / Decimal::from(60), CALL_PLACES)
}

/// An amount that a person has typed, in whole cents.
pub fn typed(amount: Decimal) -> Result<Decimal, String> {
    if amount.abs() > MAX_TYPED.into() || amount.normalize().scale() > CENT_PLACES {
        return Err(format!("{amount} is not an amount with at most two decimals, below a trillion"));
    }
    Ok(rounded(amount, CENT_PLACES))
}

/// With thousands separators, and the places that it has.
pub fn spelt(number: Decimal) -> String {
    let mut text = number.to_string();
    let (first, point) = (usize::from(text.starts_with('-')), text.find('.').unwrap_or(text.len()));
    for place in (first + 1..point).rev().skip(2).step_by(3) {
        text.insert(place, ',');
    }
    text
}
