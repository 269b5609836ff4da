//! The termination caps of Regulation (EU) 2021/654, and the prices of a deck that exceed them.

use cdr::{NumberClass, Timestamp};
use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::changes::TariffRow;
use crate::deck::{self, Corrections};
use crate::terms::{EEA, EU_CODES};
use crate::{Decimal, Row, Schedule, Target, Tariff, Terms};

/// The caps as a tariff.
pub const DECK: &str = include_str!("../../../docs/eu-termination-caps.csv");
const LISTED: usize = 200;
/// This many national digits tell a range's class.
const TELLING_DIGITS: usize = 3;

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct Excess {
    pub row: TariffRow,
    /// In EUR a minute.
    pub cap: Decimal,
}

/// Prices in EUR, for calls from the EEA to the EU's fixed and mobile numbers, that are above the caps.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct AboveCaps {
    pub count: u64,
    /// The first 200.
    pub rows: Vec<Excess>,
}

/// A range that is not all of one class, like a whole country, is held to the higher cap.
fn class<'a>(target: &'a Target, known: &mut HashMap<&'a str, NumberClass>) -> Option<NumberClass> {
    match target {
        Target::Class(class) => Some(*class),
        Target::Preselection | Target::Code(_) => None,
        Target::Prefix(digits) => {
            let code = EU_CODES.into_iter().find(|code| digits.starts_with(code))?;
            let start = &digits[..digits.len().min(code.len() + TELLING_DIGITS)];
            let find = || cdr::numbers::class_of_prefix(code, &start[code.len()..]).unwrap_or(NumberClass::Mobile);
            Some(*known.entry(start).or_insert_with(find))
        }
    }
}

pub fn exceeded_by(tariff: &Tariff, effective_at: Timestamp, terms: &Terms) -> AboveCaps {
    let mut above = AboveCaps::default();
    let mut classes = HashMap::default();
    let caps = deck::read(DECK.as_bytes(), &Corrections::default(), terms).ok();
    let Some(caps) = caps.filter(|_| terms.currency.as_deref() == Some("EUR")).map(|(caps, _)| Schedule::from(caps))
    else {
        return above;
    };
    let is_for_eea = |row: &Row| match row.origin.as_deref() {
        Some(origin) => origin == EEA,
        None => tariff.rows_for(&row.target).all(|(_, other)| other.origin.as_deref() != Some(EEA)),
    };
    for row in tariff.prices().filter(|row| !row.price.rate.is_zero() && is_for_eea(row)) {
        let at = row.valid_from.map_or(effective_at, |from| from.max(effective_at));
        let cap = class(&row.target, &mut classes).and_then(|class| caps.best(&Target::Class(class), at, |_| Some(0)));
        if let Some((_, cap)) = cap.filter(|(_, cap)| row.is_price_at(at) && row.price.rate > cap.price.rate) {
            above.count += 1;
            above.rows.extend((above.rows.len() < LISTED).then(|| Excess { row: row.into(), cap: cap.price.rate }));
        }
    }
    above
}
