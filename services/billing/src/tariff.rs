//! A tariff: rows that do not contradict each other, found by what they price.

use std::fmt;
use std::sync::Arc;

use cdr::{NumberClass, Timestamp};
use foldhash::HashMap;

use crate::price::Price;
use crate::terms::{Terms, TimeBand};

/// This many dates, bands and origins of one prefix keep checking and rating quick.
const MAX_ROWS_OF_A_TARGET: usize = 2000;
const MAX_DESTINATION_CHARS: usize = 100;

/// What a row prices.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// The first digits of an E.164 number, without the `+`.
    Prefix(String),
    Class(NumberClass),
    /// Calls through a preselected carrier.
    Preselection,
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl Target {
    pub fn as_str(&self) -> &str {
        match self {
            Self::Prefix(digits) => digits,
            Self::Class(class) => class.as_str(),
            Self::Preselection => "preselection",
        }
    }

    /// The reverse of its `Display`.
    pub fn parse(text: &str) -> Self {
        match NumberClass::from_word(text) {
            Some(class) => Self::Class(class),
            None if text == "preselection" => Self::Preselection,
            None => Self::Prefix(text.to_owned()),
        }
    }
}

/// Where a row stands in its file.
#[derive(Clone, Debug, PartialEq)]
pub struct SheetLine {
    pub sheet: Option<Arc<str>>,
    pub number: u64,
}

impl fmt::Display for SheetLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.sheet {
            Some(sheet) => write!(f, "row {} of sheet {sheet:?}", self.number),
            None => write!(f, "line {}", self.number),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub line: SheetLine,
    pub target: Target,
    pub name: Option<Arc<str>>,
    pub price: Price,
    /// `None` is any band, and likewise any origin, since always, and for ever.
    pub band: Option<TimeBand>,
    pub origin: Option<Arc<str>>,
    pub valid_from: Option<Timestamp>,
    /// Exclusive.
    pub valid_until: Option<Timestamp>,
    /// This is no price: from `valid_from` on, it ends what earlier versions say of these calls.
    pub is_withdrawal: bool,
}

impl Row {
    /// What a statement calls it. A name that an invoice could not print gives way to the code.
    pub fn destination(&self) -> String {
        match (self.name.as_deref().filter(|name| pdf::unprintable(name).is_none()), &self.target) {
            (Some(name), _) => cdr::text::printable(name).chars().take(MAX_DESTINATION_CHARS).collect(),
            (None, Target::Prefix(digits)) => format!("+{digits}"),
            (None, class) => class.to_string(),
        }
    }

    pub(crate) fn is_paid_by_called_side(&self) -> bool {
        matches!(self.target, Target::Class(NumberClass::Freephone) | Target::Preselection)
    }

    pub(crate) fn has_begun(&self, at: Timestamp) -> bool {
        self.valid_from <= Some(at)
    }

    pub(crate) fn is_price_at(&self, at: Timestamp) -> bool {
        !self.is_withdrawal && self.has_begun(at) && self.valid_until.is_none_or(|until| at < until)
    }

    /// Whether some call fits both rows equally well, at different prices.
    fn contradicts(&self, other: &Self, terms: &Terms) -> bool {
        let same_callers = || match (&self.origin, &other.origin) {
            (Some(one), Some(another)) => terms.origins_tie(one, another),
            (one, another) => one == another,
        };
        !self.is_withdrawal
            && !other.is_withdrawal
            && (self.valid_from, self.band) == (other.valid_from, other.band)
            && self.price != other.price
            && same_callers()
    }
}

#[derive(Debug)]
pub struct Tariff {
    /// If the tariff names one.
    pub currency: Option<String>,
    rows: Vec<Row>,
    by_target: HashMap<Target, Vec<u32>>,
    /// A bit for each length that a prefix has.
    pub(crate) prefix_lengths: u32,
}

pub(crate) fn length_bit(digits: &str) -> u32 {
    1 << digits.len().min(31)
}

fn prefix_lengths(rows: &[Row]) -> u32 {
    rows.iter()
        .fold(0, |bits, row| if let Target::Prefix(digits) = &row.target { bits | length_bit(digits) } else { bits })
}

impl Tariff {
    /// The error is the line of the row at fault, and why.
    pub fn new(rows: Vec<Row>, currency: Option<String>, terms: &Terms) -> Result<Self, (SheetLine, String)> {
        let mut by_target: HashMap<Target, Vec<u32>> = HashMap::default();
        for (index, row) in (0..).zip(&rows) {
            let target = &row.target;
            let same_target = by_target.entry(target.clone()).or_default();
            if let Some(earlier) =
                same_target.iter().map(|&index| &rows[index as usize]).find(|earlier| earlier.contradicts(row, terms))
            {
                let remedy = "remove one, or give them different dates, bands or origins";
                return Err((
                    row.line.clone(),
                    format!("{target} has another price for the same calls in {}; {remedy}", earlier.line),
                ));
            }
            if same_target.len() == MAX_ROWS_OF_A_TARGET {
                return Err((
                    row.line.clone(),
                    format!("{target} has more than {MAX_ROWS_OF_A_TARGET} rows; leave out its old prices"),
                ));
            }
            same_target.push(index);
        }
        Ok(Self { currency, prefix_lengths: prefix_lengths(&rows), rows, by_target })
    }

    /// Rows that [`Tariff::new`] has accepted before.
    pub fn of_checked(rows: Vec<Row>) -> Self {
        let mut by_target: HashMap<Target, Vec<u32>> = HashMap::default();
        (0..).zip(&rows).for_each(|(index, row)| by_target.entry(row.target.clone()).or_default().push(index));
        Self { currency: None, prefix_lengths: prefix_lengths(&rows), rows, by_target }
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub fn prices(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| !row.is_withdrawal)
    }

    pub(crate) fn targets(&self) -> impl Iterator<Item = &Target> {
        self.by_target.keys()
    }

    /// Each with its index in [`Tariff::rows`].
    pub(crate) fn rows_for(&self, target: &Target) -> impl Iterator<Item = (u32, &Row)> + Clone + use<'_> {
        self.by_target.get(target).into_iter().flatten().map(|&index| (index, &self.rows[index as usize]))
    }
}
