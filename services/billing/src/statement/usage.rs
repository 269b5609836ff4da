//! A month's calls under one agreement, summed up in each way that a statement shows.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use cdr::{Direction, Timestamp};
use chrono::NaiveDate;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::money::{self, CALL_PLACES, rounded};
use crate::{Cost, Item, Month, Rounding, Terms, TimeBand};

/// The exact sum of some calls, in the currency of the document that shows it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Sum {
    pub calls: i64,
    pub seconds: Decimal,
    pub amount: Decimal,
}

impl Sum {
    /// The seconds lose their trailing zeros and the amount gets six places, as in every sum.
    pub fn new(calls: i64, seconds: Decimal, amount: Decimal) -> Self {
        Self { calls, seconds: seconds.normalize(), amount: rounded(amount, CALL_PLACES) }
    }

    pub fn of_call(cost: Cost) -> Self {
        Self::new(1, cost.seconds, cost.amount.amount)
    }
}

impl AddAssign for Sum {
    fn add_assign(&mut self, other: Self) {
        *self = Self::new(self.calls + other.calls, self.seconds + other.seconds, self.amount + other.amount);
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct UsageLine {
    #[serde(flatten)]
    pub item: Item,
    #[serde(flatten)]
    pub sum: Sum,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Share {
    /// Empty for the calls that have none.
    pub key: String,
    #[serde(flatten)]
    pub sum: Sum,
}

/// The seconds that rounding the month adds to the calls at one price.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct MonthRounding {
    pub rate: Decimal,
    pub seconds: Decimal,
    pub amount: Decimal,
}

/// The calls of one agreement that one side pays. Each breakdown adds up to `total`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Usage {
    pub direction: Direction,
    pub timezone: String,
    pub from: Timestamp,
    pub to: Timestamp,
    pub total: Sum,
    pub lines: Vec<UsageLine>,
    pub by_destination: Vec<Share>,
    pub by_band: Vec<Share>,
    pub by_origin: Vec<Share>,
    pub by_point: Vec<Share>,
    pub by_day: Vec<Share>,
    pub month_rounding: Vec<MonthRounding>,
}

fn shares(sums: impl Iterator<Item = (String, Sum)>) -> Vec<Share> {
    let mut by_key: BTreeMap<String, Sum> = BTreeMap::new();
    sums.for_each(|(key, sum)| *by_key.entry(key).or_default() += sum);
    by_key.into_iter().map(|(key, sum)| Share { key, sum }).collect()
}

/// What rounding the month adds, from the seconds at each rate.
pub(crate) fn month_rounding(seconds_by_rate: &BTreeMap<Decimal, Decimal>, rounding: Rounding) -> Vec<MonthRounding> {
    let added = |(&rate, &seconds): (&Decimal, &Decimal)| {
        let step = Decimal::from(rounding.month_step()?);
        let seconds = ((step - seconds % step) % step).normalize();
        (!seconds.is_zero()).then(|| MonthRounding { rate, seconds, amount: money::of_time(rate, seconds) })
    };
    seconds_by_rate.iter().filter_map(added).collect()
}

impl Usage {
    /// `lines` and `days` are the same calls twice: by item, and by day and point.
    pub fn new(
        direction: Direction,
        month: Month,
        terms: &Terms,
        mut lines: Vec<UsageLine>,
        days: &[(NaiveDate, String, Sum)],
    ) -> Self {
        lines.sort_by(|one, other| one.item.cmp(&other.item));
        let by = |key: fn(&Item) -> Option<&str>| {
            shares(lines.iter().map(|line| (key(&line.item).unwrap_or_default().to_owned(), line.sum)))
        };
        let mut total = Sum::default();
        let mut by_rate = BTreeMap::<Decimal, Decimal>::new();
        for line in &lines {
            total += line.sum;
            *by_rate.entry(line.item.rate).or_default() += line.sum.seconds;
        }
        let period = month.period(terms.zone);
        Self {
            direction,
            timezone: terms.zone.name().to_owned(),
            from: period.start,
            to: period.end,
            total,
            by_destination: by(|item| Some(&item.destination)),
            by_band: by(|item| item.band.map(TimeBand::as_str)),
            by_origin: by(|item| item.origin.as_deref()),
            by_point: shares(days.iter().map(|(_, point, sum)| (point.clone(), *sum))),
            by_day: shares(days.iter().map(|(day, _, sum)| (day.to_string(), *sum))),
            month_rounding: month_rounding(&by_rate, terms.rounding),
            lines,
        }
    }
}
