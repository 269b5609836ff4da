//! A statement's lines, and the accounts that they add up to.

use std::collections::BTreeMap;

use cdr::Direction;
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::usage::{Sum, Usage};
use crate::money::{CALL_PLACES, rounded};
use crate::{Agreement, Currency, Money, Month, Payer};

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

/// A new kind of line is a variant here, and an arm in [`Account::add`].
pub enum Line {
    /// The month's own calls.
    Usage(Usage),
    /// The late and changed calls of a closed month.
    Correction { month: Month, sum: Sum, is_repriced: bool },
    /// An amount that was typed, or that settles a dispute.
    Adjustment(Adjustment),
}

/// A line that one side owes under one agreement.
pub struct Entry<'a> {
    pub agreement: &'a Agreement,
    pub direction: Direction,
    pub payer: Payer,
    pub line: Line,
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

impl Account {
    fn open(entry: &Entry<'_>) -> Self {
        Self {
            payer: entry.payer,
            currency: entry.agreement.currency.clone(),
            direction: entry.direction,
            usage: Vec::new(),
            adjustments: Vec::new(),
            cent_rounding: Decimal::ZERO,
            subtotal: Decimal::ZERO,
            vat_percent: entry.agreement.vat_percent,
            reverse_charge: entry.agreement.reverse_charge,
            vat: Decimal::ZERO,
            total: Decimal::ZERO,
        }
    }

    /// One of its amounts, with its currency.
    pub fn money(&self, amount: Decimal) -> Money {
        Money::new(amount, Currency::of(&self.currency))
    }

    /// An invoice has one currency and one rate of VAT, so only such lines can share an account.
    fn takes(&self, entry: &Entry<'_>) -> bool {
        self.payer == entry.payer
            && self.currency == entry.agreement.currency
            && self.vat_percent == entry.agreement.vat_percent
            && self.reverse_charge == entry.agreement.reverse_charge
    }

    /// Returns the line's exact amount.
    fn add(&mut self, direction: Direction, line: Line) -> Decimal {
        match line {
            Line::Usage(usage) => {
                let amount = usage.total.amount + usage.month_rounding.iter().map(|line| line.amount).sum::<Decimal>();
                self.usage.push(usage);
                amount
            }
            Line::Correction { month, sum, is_repriced } => {
                let cause = if is_repriced { "New prices and corrected records" } else { "Late and corrected records" };
                self.adjustments.push(Adjustment {
                    id: None,
                    direction,
                    reason: format!("{cause} of {}", month.name()),
                    for_month: Some(month),
                    created_by: None,
                    removable: false,
                    sum,
                });
                sum.amount
            }
            Line::Adjustment(adjustment) => {
                let amount = adjustment.sum.amount;
                self.adjustments.push(adjustment);
                amount
            }
        }
    }

    fn with_totals(self, exact: Money) -> Self {
        let subtotal = exact.rounded();
        let vat = subtotal.percent(self.vat_percent);
        Self {
            cent_rounding: rounded((subtotal - exact).amount, CALL_PLACES),
            subtotal: subtotal.amount,
            vat: vat.amount,
            total: (subtotal + vat).rounded().amount,
            ..self
        }
    }
}

/// The receivable ones come first. Calls that the called side pays join the other direction's account, if it takes them.
pub fn accounts(mut entries: Vec<Entry<'_>>) -> Vec<Account> {
    entries.sort_by_key(|entry| (entry.payer, Payer::caller(entry.direction) != entry.payer));
    let mut accounts: Vec<(Account, Money)> = Vec::new();
    for entry in entries {
        let currency = entry.agreement.currency();
        let index = accounts.iter().position(|(account, _)| account.takes(&entry)).unwrap_or_else(|| {
            accounts.push((Account::open(&entry), Money::zero(currency)));
            accounts.len() - 1
        });
        let (account, exact) = &mut accounts[index];
        *exact += Money::new(account.add(entry.direction, entry.line), currency);
    }
    accounts.into_iter().map(|(account, exact)| account.with_totals(exact)).collect()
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

/// There is one for each currency.
pub fn balances<'a>(accounts: impl IntoIterator<Item = &'a Account>) -> Vec<Balance> {
    let mut sums: BTreeMap<Currency, [Money; 2]> = BTreeMap::new();
    for account in accounts {
        let subtotal = account.money(account.subtotal);
        sums.entry(subtotal.currency).or_insert([Money::zero(subtotal.currency); 2])[account.payer as usize] +=
            subtotal;
    }
    let balance = |(currency, [receivable, payable]): (Currency, [Money; 2])| Balance {
        currency: currency.to_string(),
        receivable: receivable.rounded().amount,
        payable: payable.rounded().amount,
        net: (receivable - payable).rounded().amount,
    };
    sums.into_iter().map(balance).collect()
}
