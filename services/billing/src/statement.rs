//! A month's account with one operator: from the sums of its calls to what is due.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use cdr::{Direction, Timestamp};
use chrono::NaiveDate;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::money::{self, CALL_PLACES, CENT_PLACES, rounded};
use crate::{Agreement, Item, Month, Payer, Terms, TimeBand};

/// The exact sum of some calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Sum {
    pub calls: i64,
    pub seconds: Decimal,
    pub amount: Decimal,
}

impl AddAssign for Sum {
    fn add_assign(&mut self, other: Self) {
        self.calls += other.calls;
        self.seconds = (self.seconds + other.seconds).normalize();
        self.amount = rounded(self.amount + other.amount, CALL_PLACES);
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

impl Usage {
    /// The same calls twice: by item, and by day and point.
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
        let (mut total, mut by_rate) = (Sum::default(), BTreeMap::<Decimal, Decimal>::new());
        for line in &lines {
            total += line.sum;
            *by_rate.entry(line.item.rate).or_default() += line.sum.seconds;
        }
        let added = by_rate.into_iter().filter_map(|(rate, seconds)| {
            let step = Decimal::from(terms.rounding.month_step()?);
            let seconds = ((step - seconds % step) % step).normalize();
            (!seconds.is_zero()).then(|| MonthRounding {
                rate,
                seconds,
                amount: money::of_call(Decimal::ZERO, rate, seconds),
            })
        });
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
            month_rounding: added.collect(),
            lines,
        }
    }
}

/// An amount beside the month's own calls. It raises what the payer owes, or lowers it if negative.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Adjustment {
    /// Null for late records.
    pub id: Option<Uuid>,
    pub direction: Direction,
    pub reason: String,
    /// The closed month whose late and corrected records these are.
    pub for_month: Option<Month>,
    pub created_by: Option<String>,
    /// It was added by hand, and can be removed while the month is open.
    pub removable: bool,
    /// `calls` counts the records that came or changed.
    #[serde(flatten)]
    pub sum: Sum,
}

/// What one side owes in one currency, at one rate of VAT.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Account {
    pub payer: Payer,
    pub currency: String,
    /// The agreement whose invoice details apply.
    pub direction: Direction,
    pub usage: Vec<Usage>,
    pub adjustments: Vec<Adjustment>,
    /// What rounding the sum of the usage, the month's rounding and the adjustments to the cent adds.
    pub cent_rounding: Decimal,
    pub subtotal: Decimal,
    pub vat_percent: Decimal,
    pub reverse_charge: bool,
    pub vat: Decimal,
    pub total: Decimal,
}

pub fn vat(subtotal: Decimal, percent: Decimal) -> Decimal {
    rounded(subtotal * percent / Decimal::ONE_HUNDRED, CENT_PLACES)
}

/// Without VAT.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Balance {
    pub currency: String,
    pub receivable: Decimal,
    pub payable: Decimal,
    /// Receivable less payable.
    pub net: Decimal,
}

/// What one side owes under one agreement.
pub struct Entry<'a> {
    pub agreement: &'a Agreement,
    pub direction: Direction,
    pub payer: Payer,
    pub usage: Option<Usage>,
    pub adjustments: Vec<Adjustment>,
}

/// Receivable first. Freephone calls join the other direction's account where currency and VAT allow.
pub fn accounts(mut entries: Vec<Entry<'_>>) -> Vec<Account> {
    entries.retain(|entry| entry.usage.is_some() || !entry.adjustments.is_empty());
    entries.sort_by_key(|entry| (entry.payer, Payer::of(entry.direction, None) != entry.payer));
    let mut accounts: Vec<Account> = Vec::new();
    for Entry { agreement, direction, payer, usage, adjustments } in entries {
        let Agreement { ref currency, vat_percent, reverse_charge, .. } = *agreement;
        let is_same = |account: &&mut Account| {
            (account.payer, &account.currency, account.vat_percent, account.reverse_charge)
                == (payer, currency, vat_percent, reverse_charge)
        };
        if let Some(account) = accounts.iter_mut().find(is_same) {
            account.usage.extend(usage);
            account.adjustments.extend(adjustments);
            continue;
        }
        let (currency, usage, zero) = (currency.clone(), Vec::from_iter(usage), Decimal::ZERO);
        accounts.push(Account {
            payer,
            currency,
            direction,
            usage,
            adjustments,
            vat_percent,
            reverse_charge,
            cent_rounding: zero,
            subtotal: zero,
            vat: zero,
            total: zero,
        });
    }
    for account in &mut accounts {
        let usage = account
            .usage
            .iter()
            .flat_map(|usage| usage.month_rounding.iter().map(|line| line.amount).chain([usage.total.amount]));
        let exact: Decimal = usage.chain(account.adjustments.iter().map(|line| line.sum.amount)).sum();
        account.subtotal = rounded(exact, CENT_PLACES);
        account.cent_rounding = rounded(account.subtotal - exact, CALL_PLACES);
        account.vat = vat(account.subtotal, account.vat_percent);
        account.total = rounded(account.subtotal + account.vat, CENT_PLACES);
    }
    accounts
}

/// One for each currency.
pub fn balances<'a>(accounts: impl IntoIterator<Item = &'a Account>) -> Vec<Balance> {
    let mut sums: BTreeMap<&str, [Decimal; 2]> = BTreeMap::new();
    for account in accounts {
        sums.entry(&account.currency).or_default()[account.payer as usize] += account.subtotal;
    }
    let balance = |(currency, [theirs, ours]): (&str, [Decimal; 2])| {
        let [receivable, payable, net] = [theirs, ours, theirs - ours].map(|amount| rounded(amount, CENT_PLACES));
        Balance { currency: currency.to_owned(), receivable, payable, net }
    };
    sums.into_iter().map(balance).collect()
}
