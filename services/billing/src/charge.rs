//! What a statement needs to know of one priced call.

use cdr::{Direction, NumberClass, Record};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::rating::needs_its_own_row;
use crate::terms::{EEA, MISSING, OTHER};
use crate::{Rating, Row, Schedule, Target, Terms, TimeBand};

const MAX_DESTINATION_CHARS: usize = 100;

cdr::words! {
    /// `them`: it is receivable. `us`: it is payable.
    Payer {
        Them = "them",
        Us = "us",
    }
}

impl Payer {
    /// The calling side pays, except under a `freephone` row.
    pub fn of(direction: Direction, row: Option<&Row>) -> Self {
        let is_reversed = row.is_some_and(|row| row.target == Target::Class(NumberClass::Freephone));
        if (direction == Direction::Incoming) != is_reversed { Self::Them } else { Self::Us }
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

#[derive(Clone, Debug, PartialEq)]
pub struct Charge {
    pub payer: Payer,
    pub item: Item,
    pub version: i32,
    /// The place of the row in that version.
    pub row: u32,
    pub seconds: Decimal,
    pub amount: Decimal,
}

impl Row {
    pub fn destination(&self) -> String {
        match (&self.name, &self.target) {
            (Some(name), _) => cdr::text::printable(name).chars().take(MAX_DESTINATION_CHARS).collect(),
            (None, Target::Prefix(digits)) => format!("+{digits}"),
            (None, class) => class.to_string(),
        }
    }
}

impl Schedule {
    /// For an answered call. The error says what the tariff lacks, in words that many calls share.
    pub fn charge(&self, record: &Record, terms: &Terms) -> Result<Charge, String> {
        let Rating::Priced(price) = self.rate(record, terms) else { return Err(lacking(record, self, terms)) };
        let row = price.row.ok_or("an answer")?;
        let item = Item {
            destination: row.destination(),
            band: terms.has_peak_hours().then(|| terms.band(record.start())),
            origin: row.origin.as_deref().map(str::to_owned),
            rate: row.rate.normalize(),
            setup_fee: row.setup_fee.normalize(),
        };
        let (payer, (version, row)) = (Payer::of(record.direction, Some(row)), price.source);
        Ok(Charge { payer, item, version, row, seconds: price.billed_seconds, amount: price.amount })
    }
}

/// What a call without a price lacks. There are only a few thousand different answers.
pub fn lacking(record: &Record, schedule: &Schedule, terms: &Terms) -> String {
    let (at, class) = (record.start(), record.detail.b_class);
    if schedule.until(at).next().is_none() {
        return "a tariff in force at that time".to_owned();
    }
    let by_class = class.filter(|&class| needs_its_own_row(class) || class == NumberClass::Railway);
    let digits = record.b_number.as_deref().and_then(|number| number.strip_prefix('+')).filter(|_| by_class.is_none());
    let digits: Option<String> =
        digits.map(|digits| digits.chars().take(20).take_while(char::is_ascii_digit).collect());
    let what = match (by_class, &digits) {
        (Some(class), _) => format!("the class {}", class.as_str()),
        (_, Some(digits)) => format!("+{}…", &digits[..digits.len().min(3)]),
        (_, None) => "numbers without a country code".to_owned(),
    };
    let prefixes =
        digits.iter().flat_map(|digits| (1..=digits.len()).map(|end| Target::Prefix(digits[..end].to_owned())));
    let targets: Vec<Target> = prefixes.chain(class.map(Target::Class)).collect();
    let has = |fits: &dyn Fn(&Row) -> bool| {
        targets.iter().any(|target| schedule.best(target, at, |row| fits(row).then_some(0)).is_some())
    };
    let band = terms.band(at);
    if has(&|row| row.band.is_none_or(|own| own == band)) {
        format!("a price for {what} from the origin {}", terms.origin(terms.caller(record)))
    } else if has(&|_| true) {
        format!("a price for {what} in the band {}", band.as_str())
    } else {
        format!("a price for {what}")
    }
}
