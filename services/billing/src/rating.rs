//! The only way to a call's price, for `rate`, the server, the previews and reconciliation.

use cdr::{Direction, NumberClass, Record, Timestamp};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::money::Money;
use crate::schedule::{RowKey, Schedule};
use crate::tariff::{Row, Target, length_bit};
use crate::terms::{EEA, MISSING, OTHER, Terms, TimeBand};

const LONGEST_PREFIX: usize = 20;

cdr::words! {
    /// `them`: it is receivable. `us`: it is payable.
    Payer {
        Them = "them",
        Us = "us",
    }
}

impl Payer {
    /// The calling side, which pays for an ordinary call.
    pub fn caller(direction: Direction) -> Self {
        if direction == Direction::Incoming { Self::Them } else { Self::Us }
    }

    pub fn other(self) -> Self {
        match self {
            Self::Them => Self::Us,
            Self::Us => Self::Them,
        }
    }

    /// What we gain when this side pays the amount.
    pub fn income(self, amount: Money) -> Money {
        if self == Self::Them { amount } else { -amount }
    }
}

/// What the calls on one line of an invoice have in common.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema)]
pub struct Item {
    /// The row's name, else its prefix or class.
    pub destination: String,
    /// When the calls were answered. Null without peak hours.
    pub band: Option<TimeBand>,
    /// The group of A-numbers that the row names. Null if it is for any.
    pub origin: Option<String>,
    /// For a minute.
    pub rate: Decimal,
    pub setup_fee: Decimal,
}

impl Item {
    /// Like "Croatia Mobile, peak, from the EEA".
    pub fn description(&self) -> String {
        let band = self.band.map(|band| if band == TimeBand::Peak { ", peak" } else { ", off-peak" });
        let origin = self.origin.as_deref().map(|origin| match origin {
            EEA => ", from the EEA".to_owned(),
            OTHER => ", from outside the EEA".to_owned(),
            MISSING => ", without a valid A-number".to_owned(),
            group => format!(", from {group}"),
        });
        format!("{}{}{}", self.destination, band.unwrap_or_default(), origin.unwrap_or_default())
    }
}

/// The row that prices a call, and who pays under it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate<'a> {
    pub key: RowKey,
    pub row: &'a Row,
    pub payer: Payer,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cost {
    /// They are whole, unless the month is rounded once.
    pub seconds: Decimal,
    /// It has six places.
    pub amount: Money,
}

#[derive(Debug, PartialEq)]
pub enum Rating<'a> {
    /// It costs nothing under any tariff.
    Unanswered,
    Priced(Rate<'a>, Cost),
    /// No row fits. That is never a price of zero.
    NoRate,
}

/// What the ledger keeps of one priced call.
#[derive(Clone, Debug, PartialEq)]
pub struct Charge {
    pub payer: Payer,
    pub item: Item,
    pub row: RowKey,
    pub cost: Cost,
}

/// These numbers only look like others, so no prefix prices them.
fn needs_its_own_row(class: NumberClass) -> bool {
    matches!(class, NumberClass::Emergency | NumberClass::Ecall | NumberClass::ShortCode)
}

/// A tariff under its terms.
#[derive(Clone, Debug)]
pub struct Rater {
    terms: Terms,
    schedule: Schedule,
}

impl Rater {
    pub fn new(terms: Terms, schedule: impl Into<Schedule>) -> Self {
        Self { terms, schedule: schedule.into() }
    }

    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    pub fn rate(&self, record: &Record) -> Rating<'_> {
        if record.answered_at.is_none() {
            return Rating::Unanswered;
        }
        self.find(record).map_or(Rating::NoRate, |rate| Rating::Priced(rate, self.cost(rate.row, record.talk_ms())))
    }

    /// For an answered call. The error says what the tariff lacks.
    pub fn charge(&self, record: &Record) -> Result<Charge, String> {
        let Rating::Priced(rate, cost) = self.rate(record) else { return Err(self.lacks(record)) };
        let price = rate.row.price.normalized();
        let item = Item {
            destination: rate.row.destination(),
            band: self.terms.has_peak_hours().then(|| self.terms.band(record.start())),
            origin: rate.row.origin.as_deref().map(str::to_owned),
            rate: price.rate,
            setup_fee: price.setup_fee,
        };
        Ok(Charge { payer: rate.payer, item, row: rate.key, cost })
    }

    /// What a call of this length costs under a row. Reconciliation asks it of the partner's length too.
    pub fn cost(&self, row: &Row, ms: u64) -> Cost {
        let (seconds, amount) = row.price.of_call(self.terms.rounding.of_call(ms));
        Cost { seconds, amount: Money::new(amount, self.terms.currency()) }
    }

    /// The row that prices a call, or would if the call were answered.
    pub fn find(&self, record: &Record) -> Option<Rate<'_>> {
        self.find_as_of(record, record.start())
    }

    /// The same among the prices that hold at another time.
    pub fn find_as_of(&self, record: &Record, at: Timestamp) -> Option<Rate<'_>> {
        let band = self.terms.band(record.start());
        let caller = self.terms.caller(record);
        let fit = |row: &Row| {
            row.band.is_none_or(|own| own == band).then_some(())?;
            row.origin.as_deref().map_or(Some(0), |group| self.terms.origin_fit(group, caller))
        };
        let class = record.detail.b_class;
        let by_class = || self.schedule.best(&Target::Class(class?), at, fit);
        let (key, row) = if class.is_some_and(needs_its_own_row) {
            by_class()
        } else {
            let carrier = record.detail.carrier_code.as_ref();
            let by_carrier = carrier.and_then(|_| self.schedule.best(&Target::Preselection, at, fit));
            by_carrier.or_else(by_class).or_else(|| self.by_prefix(record.b_number.as_deref()?, at, fit))
        }?;
        let caller = Payer::caller(record.direction);
        Some(Rate { key, row, payer: if row.is_paid_by_called_side() { caller.other() } else { caller } })
    }

    /// The row of the longest prefix that has one.
    fn by_prefix(
        &self,
        number: &str,
        at: Timestamp,
        fit: impl Fn(&Row) -> Option<usize> + Copy,
    ) -> Option<(RowKey, &Row)> {
        let digits = number.strip_prefix('+')?;
        let lengths = self.schedule.until(at).fold(0, |bits, version| bits | version.tariff.prefix_lengths);
        // One text is cut shorter and shorter, so that a call costs one allocation.
        let mut target = Target::Prefix(digits[..digits.floor_char_boundary(LONGEST_PREFIX)].to_owned());
        loop {
            if matches!(&target, Target::Prefix(digits) if lengths & length_bit(digits) != 0)
                && let Some(found) = self.schedule.best(&target, at, fit)
            {
                return Some(found);
            }
            let Target::Prefix(digits) = &mut target else { return None };
            digits.pop()?;
        }
    }

    /// What a call without a price lacks, in words that many calls share: there are only a few thousand answers.
    pub fn lacks(&self, record: &Record) -> String {
        let at = record.start();
        if self.schedule.until(at).next().is_none() {
            return "a tariff in force at that time".to_owned();
        }
        let class = record.detail.b_class;
        let own_class = class.filter(|&class| needs_its_own_row(class) || class == NumberClass::Railway);
        let number = record.b_number.as_deref().filter(|_| own_class.is_none());
        let digits: Option<String> = number
            .and_then(|number| number.strip_prefix('+'))
            .map(|digits| digits.chars().take(LONGEST_PREFIX).take_while(char::is_ascii_digit).collect());
        let what = match (own_class, &digits) {
            (Some(class), _) => format!("the class {}", class.as_str()),
            (_, Some(digits)) => format!("+{}…", &digits[..digits.len().min(3)]),
            (_, None) => "numbers without a country code".to_owned(),
        };
        let prefixes =
            digits.iter().flat_map(|digits| (1..=digits.len()).map(|end| Target::Prefix(digits[..end].to_owned())));
        let targets: Vec<Target> = prefixes.chain(class.map(Target::Class)).collect();
        let has = |fits: &dyn Fn(&Row) -> bool| {
            targets.iter().any(|target| self.schedule.best(target, at, |row| fits(row).then_some(0)).is_some())
        };
        let band = self.terms.band(at);
        if has(&|row| row.band.is_none_or(|own| own == band)) {
            format!("a price for {what} from the origin {}", self.terms.origin(self.terms.caller(record)))
        } else if has(&|_| true) {
            format!("a price for {what} in the band {}", band.as_str())
        } else {
            format!("a price for {what}")
        }
    }
}
