//! Their totals against ours: whether an invoice can be paid, and if not, where the difference lies.

mod usage;

use std::collections::BTreeMap;

use billing::money::{CENT_PLACES, formatted, rounded};
use billing::statement::{Sum, Usage};
use billing::{Decimal, TimeBand};
use cdr::Direction;
use chrono::NaiveDate;
use rust_decimal::prelude::Signed;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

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
    /// `accept`: pay their invoice, or let their objection pass.
    Verdict {
        Accept = "accept",
        AskForRecords = "ask_for_records",
        ObjectToPrices = "object_to_prices",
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

/// Our calls, with the rounding of the month.
pub fn total(usage: &[Usage]) -> Sum {
    let mut total = Sum::default();
    for usage in usage {
        total += usage.total;
        usage
            .month_rounding
            .iter()
            .for_each(|line| total += Sum { calls: 0, seconds: line.seconds, amount: line.amount });
    }
    total
}

/// `typed` outranks the sums of `rows`. `usage` is ours on that side of the statement.
pub fn check(
    typed: Stated,
    rows: &[UsageRow],
    usage: &[Usage],
    direction: Direction,
    threshold_percent: Decimal,
    currency: &str,
) -> InvoiceCheck {
    let is_theirs = direction != Direction::Incoming;
    let prices =
        || usage.iter().flat_map(|usage| &usage.lines).filter_map(|line| line.sum.amount.checked_div(line.sum.seconds));
    let prices = (prices().min().unwrap_or_default(), prices().max().unwrap_or_default());
    let judge = Judge {
        threshold: threshold_percent,
        prices,
        sign: if is_theirs { Decimal::ONE } else { Decimal::NEGATIVE_ONE },
    };
    let (mut listed, ours) = (Stated::default(), total(usage));
    rows.iter().for_each(|row| listed += row.stated);
    let (mut days, mut destinations) = (Vec::new(), Vec::new());
    if rows.iter().any(|row| row.day.is_some()) {
        let theirs = rows.iter().filter_map(|row| Some((row.day?.to_string(), None, row.stated)));
        days = judge.lines(
            true,
            theirs,
            usage.iter().flat_map(|usage| &usage.by_day).map(|day| (day.key.clone(), None, day.sum)),
        );
    }
    if rows.iter().any(|row| row.destination.is_some() || row.band.is_some()) {
        let has_names = rows.iter().any(|row| row.destination.is_some());
        let name =
            |name: Option<&String>| name.filter(|_| has_names).map_or("All destinations", String::as_str).to_owned();
        let theirs = rows.iter().map(|row| (name(row.destination.as_ref()), row.band, row.stated));
        let lines = usage.iter().flat_map(|usage| &usage.lines);
        destinations = judge.lines(
            false,
            theirs,
            lines.map(|line| (name(Some(&line.item.destination)), line.item.band, line.sum)),
        );
    }
    // Names that the two sides do not share would all pass for volume, and then the whole says more.
    let is_named_alike = destinations
        .iter()
        .filter(|line| line.ours.calls > 0 && line.theirs != Stated::default())
        .map(|line| line.ours.calls)
        .sum::<i64>()
        * 2
        > ours.calls;
    let parts = if is_named_alike { &destinations } else { &days };
    let from_parts = (!parts.is_empty())
        .then(|| cents(ours.amount) + parts.iter().map(|line| line.split.difference).sum::<Decimal>());
    let amount = typed.amount.or(listed.amount);
    let theirs = Stated {
        calls: typed.calls.or(listed.calls),
        seconds: typed.seconds.or(listed.seconds),
        amount: amount.or(from_parts),
    };
    let mut total =
        judge.line(Group { key: "Total".to_owned(), is_mixed: true, bands: [(None, (theirs, ours))].into() });
    total.theirs.amount = amount;
    if !parts.is_empty() {
        let [band, rate] =
            [parts.iter().map(|line| line.split.band).sum(), parts.iter().map(|line| line.split.rate).sum()].map(cents);
        total.split = Split { volume: cents(total.split.difference - band - rate), band, rate, ..total.split };
    }

    let Split { difference, volume, band, rate } = total.split;
    let ask_for_days = days
        .iter()
        .filter(|day| judge.is_beyond(day.split.volume, day))
        .filter_map(|day| day.key.parse().ok())
        .collect::<Vec<NaiveDate>>();
    let (percent, prices_are_off) = (judge.share(difference, &total), judge.is_beyond(band + rate, &total));
    let gap = format!(
        "Their figure is {} {currency} {} ours, or {}% of the invoice",
        formatted(difference.abs()),
        if difference.is_sign_negative() { "below" } else { "above" },
        percent.abs()
    );
    let price =
        if judge.sign * band > judge.sign * rate { "the bands that the minutes are put in" } else { "the prices" };
    let (verdict, advice) = if !total.stands_out {
        let reason = match judge.sign * difference {
            cost if cost.is_zero() => "Their figure is the same as ours".to_owned(),
            cost if cost.is_sign_negative() => format!("{gap}, which is in our favour"),
            _ => format!("{gap}, within the threshold of {threshold_percent}%"),
        };
        (Verdict::Accept, format!("{} {reason}.", if is_theirs { "Pay it." } else { "There is nothing to dispute." }))
    } else if !judge.is_beyond(volume, &total) && judge.sign * (band + rate) > judge.sign * volume {
        let caveat =
            "Their minutes are taken as billed: if they are from before the tariff's increments, ask for the records.";
        (
            Verdict::ObjectToPrices,
            format!(
                "Object to {price}. {gap}, and the minutes do not explain that, so call records will not help. {caveat}"
            ),
        )
    } else {
        let days: Vec<String> = ask_for_days.iter().map(|day| day.format("%-d").to_string()).collect();
        let which = ask_for_days
            .first()
            .map_or("the whole month".to_owned(), |first| format!("{} {}", days.join(", "), first.format("%B")));
        let more = match prices_are_off {
            true if is_named_alike && !destinations.is_empty() => format!(" Object to {price} too."),
            true => " Their average price differs too, which other destinations can cause as well as other prices."
                .to_owned(),
            false => String::new(),
        };
        (
            Verdict::AskForRecords,
            format!("Ask for the call records of {which}. {gap}, beyond the threshold of {threshold_percent}%.{more}"),
        )
    };
    let ask_for_days = if verdict == Verdict::AskForRecords { ask_for_days } else { Vec::new() };
    InvoiceCheck {
        verdict,
        advice,
        threshold_percent,
        difference_percent: percent,
        total,
        days,
        destinations,
        ask_for_days,
    }
}
