//! Their totals against ours: whether an invoice can be paid, and if not, where the difference lies.

mod check;
mod usage;
mod verdict;

use std::collections::BTreeMap;

use billing::ledger::our_figure::UnpricedCalls;
use billing::ledger::stake::Invoiced;
use billing::money::{CENT_PLACES, rounded};
use billing::statement::Sum;
use billing::{Decimal, TimeBand};
use chrono::NaiveDate;
use rust_decimal::prelude::Signed;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

pub use check::{Against, check};
pub use usage::{UsageColumn, UsageCorrections, UsageField, UsageReading, read};

/// What they state. Any of it may be missing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Stated {
    pub calls: Option<i64>,
    pub seconds: Option<Decimal>,
    /// Without VAT.
    pub amount: Option<Decimal>,
}

impl std::ops::AddAssign for Stated {
    fn add_assign(&mut self, other: Self) {
        fn plus<T: std::ops::Add<Output = T>>(one: Option<T>, other: Option<T>) -> Option<T> {
            one.into_iter().chain(other).reduce(|one, other| one + other)
        }
        *self = Self {
            calls: plus(self.calls, other.calls),
            seconds: plus(self.seconds, other.seconds),
            amount: plus(self.amount, other.amount),
        };
    }
}

/// A row of their usage report.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct UsageRow {
    pub day: Option<NaiveDate>,
    pub destination: Option<String>,
    pub band: Option<TimeBand>,
    pub stated: Stated,
}

/// Their amount minus ours, and its three parts, which add up to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Split {
    pub difference: Decimal,
    /// From other minutes.
    pub volume: Decimal,
    /// From the same minutes in another band.
    pub band: Decimal,
    /// From another price for the same minutes.
    pub rate: Decimal,
}

/// A day, a destination, or the whole.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CheckedLine {
    pub key: String,
    pub theirs: Stated,
    pub ours: Sum,
    /// If they state no amount, their minutes are taken at our prices. If they state no minutes, all is volume.
    #[serde(flatten)]
    pub split: Split,
    /// The difference is to our cost, and beyond the threshold for this line alone.
    pub stands_out: bool,
}

cdr::words! {
    /// `accept`: pay their invoice, or let their objection pass. `question`: the two figures are not of the same
    /// thing, or ours is not complete, so neither pay nor dispute yet.
    Verdict {
        Accept = "accept",
        AskForRecords = "ask_for_records",
        ObjectToPrices = "object_to_prices",
        Question = "question",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct InvoiceCheck {
    pub verdict: Verdict,
    /// The verdict and its reason, in words.
    pub advice: String,
    pub threshold_percent: Decimal,
    /// Of the invoice: theirs, or ours if they object to it.
    pub difference_percent: Decimal,
    pub total: CheckedLine,
    /// Empty unless their report has days, and likewise destinations.
    pub days: Vec<CheckedLine>,
    pub destinations: Vec<CheckedLine>,
    /// The days whose call records to ask for. None means the whole month.
    pub ask_for_days: Vec<NaiveDate>,
    /// The days of ours that their figures are held against. None means the whole month.
    #[serde(default)]
    #[schema(required)]
    pub covered_days: Vec<NaiveDate>,
    /// On those days. They are not in our figure.
    #[serde(default)]
    #[schema(required)]
    pub unpriced: UnpricedCalls,
}

impl InvoiceCheck {
    /// What a dispute needs to know of it.
    pub fn invoiced(&self) -> Invoiced {
        let total = &self.total;
        let stated = |line: &CheckedLine| Some((line.key.parse().ok()?, line.theirs.amount?));
        Invoiced {
            days: self.covered_days.clone(),
            amount: cents(total.ours.amount) + total.split.difference,
            is_certain: total.theirs.amount.is_some() && self.verdict != Verdict::Question,
            is_disputed: matches!(self.verdict, Verdict::AskForRecords | Verdict::ObjectToPrices),
            by_day: self.days.iter().filter_map(stated).collect(),
        }
    }
}

impl CheckedLine {
    /// A figure that is so far from ours is more likely of something else than a gift or a mistake.
    pub fn is_far_off(&self) -> bool {
        is_large(self.split.difference.abs(), self.ours.amount)
    }
}

/// It is more than a tenth of the whole, and more than rounding can cause.
fn is_large(part: Decimal, whole: Decimal) -> bool {
    part > Decimal::new(1, CENT_PLACES) && part * Decimal::TEN > whole
}

/// Like "2 to 8 March" and "2, 3, 17 March". The days are of one month, in order.
pub fn days_name(days: &[NaiveDate]) -> String {
    let number = |day: &NaiveDate| day.format("%-d").to_string();
    let runs = days.chunk_by(|day, next| day.succ_opt() == Some(*next)).map(|run| match run {
        [first, _, .., last] => format!("{} to {}", number(first), number(last)),
        _ => run.iter().map(number).collect::<Vec<_>>().join(", "),
    });
    let month = days.first().map(|day| day.format(" %B").to_string()).unwrap_or_default();
    runs.collect::<Vec<_>>().join(", ") + &month
}

/// Theirs and ours, by band.
#[derive(Default)]
struct Group {
    key: String,
    /// It has calls at several prices: a day, or the whole.
    is_mixed: bool,
    bands: BTreeMap<Option<TimeBand>, (Stated, Sum)>,
}

struct Judge {
    threshold: Decimal,
    /// 1 if a higher figure of theirs is to our cost, else -1.
    sign: Decimal,
    /// The lowest and the highest that a second of ours costs.
    prices: (Decimal, Decimal),
}

fn cents(amount: Decimal) -> Decimal {
    rounded(amount, CENT_PLACES)
}

impl Judge {
    /// As a percentage of the invoice.
    fn share(&self, difference: Decimal, line: &CheckedLine) -> Decimal {
        let invoice =
            cents(line.ours.amount) + if self.sign.is_sign_positive() { line.split.difference } else { Decimal::ZERO };
        let whole = if difference.is_zero() { Decimal::ZERO } else { difference.signum() };
        rounded(
            difference.checked_div(invoice.abs()).unwrap_or(whole).clamp((-1_000_000).into(), 1_000_000.into())
                * Decimal::ONE_HUNDRED,
            2,
        )
    }

    fn is_beyond(&self, difference: Decimal, line: &CheckedLine) -> bool {
        self.sign * difference > Decimal::new(1, CENT_PLACES)
            && self.sign * self.share(difference, line) > self.threshold
    }

    fn line(&self, group: Group) -> CheckedLine {
        let (mut theirs, mut ours) = (Stated::default(), Sum::default());
        for (stated, sum) in group.bands.values() {
            theirs += *stated;
            ours += *sum;
        }
        let at_our_price = |seconds: Decimal, sum: Sum| (seconds * sum.amount).checked_div(sum.seconds);
        let usual = theirs.seconds.and_then(|seconds| at_our_price(seconds, ours));
        let has_bands = group.bands.get(&None).is_none_or(|(stated, sum)| stated.seconds.is_none() && sum.calls == 0);
        let in_bands = group.bands.values().map(|&(stated, sum)| {
            let seconds = stated.seconds.unwrap_or_default();
            at_our_price(seconds, sum).or(at_our_price(seconds, ours))
        });
        let in_bands: Option<Decimal> = if has_bands && usual.is_some() { in_bands.sum() } else { usual };
        let difference = cents(theirs.amount.or(in_bands).unwrap_or_default()) - cents(ours.amount);
        let mut volume = usual.map_or(difference, |usual| cents(usual) - cents(ours.amount));
        let more = theirs.seconds.unwrap_or_default() - ours.seconds;
        // Minutes that really differ may be of any destination, so only what no price explains is a wrong price.
        if group.is_mixed
            && usual.is_some()
            && more.signum() == difference.signum()
            && more.abs() * Decimal::ONE_HUNDRED > self.threshold * ours.seconds
        {
            let [low, high] = [self.prices.0, self.prices.1].map(|price| cents(more * price));
            volume = difference.clamp(low.min(high), low.max(high));
        }
        let band = in_bands.zip(usual).map_or(Decimal::ZERO, |(in_bands, usual)| cents(in_bands) - cents(usual));
        let [difference, volume, band, rate] = [difference, volume, band, difference - volume - band].map(cents);
        let line = CheckedLine {
            key: group.key,
            theirs,
            ours,
            split: Split { difference, volume, band, rate },
            stands_out: false,
        };
        CheckedLine { stands_out: self.is_beyond(difference, &line), ..line }
    }

    /// Names that differ only in case, accents or punctuation are one.
    fn lines(
        &self,
        is_mixed: bool,
        theirs: impl Iterator<Item = (String, Option<TimeBand>, Stated)>,
        ours: impl Iterator<Item = (String, Option<TimeBand>, Sum)>,
    ) -> Vec<CheckedLine> {
        let mut groups: BTreeMap<Vec<String>, Group> = BTreeMap::new();
        let sides = ours
            .map(|(key, band, sum)| (key, band, Stated::default(), sum))
            .chain(theirs.map(|(key, band, stated)| (key, band, stated, Sum::default())));
        for (key, band, stated, sum) in sides {
            let group = groups.entry(sheets::words(&key.to_lowercase())).or_insert_with(|| Group {
                key,
                is_mixed,
                ..Group::default()
            });
            let sums = group.bands.entry(band).or_default();
            sums.0 += stated;
            sums.1 += sum;
        }
        groups.into_values().map(|group| self.line(group)).collect()
    }
}
