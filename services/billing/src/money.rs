//! Amounts with their currencies, and how they are rounded and written.

use std::fmt;
use std::ops::{Add, AddAssign, Neg, Sub};

use rust_decimal::{Decimal, RoundingStrategy};

/// A call's amount has this many places.
pub const CALL_PLACES: u32 = 6;
/// A document's amounts have this many.
pub const CENT_PLACES: u32 = 2;
/// The largest amount that a person may type.
const MAX_TYPED: i64 = 1_000_000_000_000;

/// An ISO 4217 code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Currency([u8; 3]);

impl Currency {
    /// ISO 4217's code for "no currency". Calls can be compared under a tariff that names none.
    pub const NONE: Self = Self(*b"XXX");

    /// Codes are checked where they come in, so any other text stands for no currency.
    pub fn of(code: &str) -> Self {
        code.as_bytes().try_into().map_or(Self::NONE, Self)
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }

    /// The places of its amounts on a document.
    pub fn places(self) -> u32 {
        CENT_PLACES
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// An amount with its currency. Adding two currencies is a fault of the program, and panics before anything is booked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Money {
    pub amount: Decimal,
    pub currency: Currency,
}

impl Money {
    pub fn new(amount: Decimal, currency: Currency) -> Self {
        Self { amount, currency }
    }

    pub fn zero(currency: Currency) -> Self {
        Self::new(Decimal::ZERO, currency)
    }

    pub fn is_zero(self) -> bool {
        self.amount.is_zero()
    }

    /// Rounds to the places that a document shows.
    pub fn rounded(self) -> Self {
        Self::new(rounded(self.amount, self.currency.places()), self.currency)
    }

    /// This share of it, rounded as on a document.
    pub fn percent(self, percent: Decimal) -> Self {
        Self::new(self.amount * percent / Decimal::ONE_HUNDRED, self.currency).rounded()
    }

    /// `None` if the currencies differ.
    pub fn checked_add(self, other: Self) -> Option<Self> {
        (self.currency == other.currency).then(|| self + other)
    }
}

impl Add for Money {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        assert_eq!(self.currency, other.currency, "amounts in two currencies cannot be added");
        Self::new(self.amount + other.amount, self.currency)
    }
}

impl AddAssign for Money {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Neg for Money {
    type Output = Self;

    fn neg(self) -> Self {
        // A decimal has a negative zero, which would be written with its sign.
        if self.is_zero() { self } else { Self::new(-self.amount, self.currency) }
    }
}

impl Sub for Money {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

/// Like "1,234.50 EUR".
impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", formatted(self.amount), self.currency)
    }
}

/// Half away from zero, and with exactly this many places.
pub fn rounded(amount: Decimal, places: u32) -> Decimal {
    let mut amount = amount.round_dp_with_strategy(places, RoundingStrategy::MidpointAwayFromZero);
    amount.rescale(places);
    amount.set_sign_negative(amount.is_sign_negative() && !amount.is_zero());
    amount
}

/// What some seconds come to at a rate for a minute.
pub fn of_time(rate: Decimal, seconds: Decimal) -> Decimal {
    rounded(rate * seconds / Decimal::from(60), CALL_PLACES)
}

/// An amount that a person has typed, in whole cents.
pub fn typed(amount: Decimal) -> Result<Decimal, String> {
    if amount.abs() > MAX_TYPED.into() || amount.normalize().scale() > CENT_PLACES {
        return Err(format!("{amount} is not an amount with at most two decimals, below a trillion"));
    }
    Ok(rounded(amount, CENT_PLACES))
}

/// With thousands separators, and the places that it has.
pub fn formatted(number: Decimal) -> String {
    let mut text = number.to_string();
    let first_digit = usize::from(text.starts_with('-'));
    let point = text.find('.').unwrap_or(text.len());
    for index in (first_digit + 1..point).rev().skip(2).step_by(3) {
        text.insert(index, ',');
    }
    text
}
