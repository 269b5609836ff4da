//! Invoices and credit notes. Every amount on one is in whole cents, and they add up exactly.

use chrono::{Days, NaiveDate};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::money::{formatted, rounded};
use crate::statement::Account;
use crate::{Agreement, Currency, Money, Month, Party, Payer};

cdr::words! {
    InvoiceKind {
        Invoice = "invoice",
        CreditNote = "credit_note",
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct InvoiceLine {
    pub description: String,
    /// These three are null where they do not apply.
    pub calls: Option<i64>,
    pub seconds: Option<Decimal>,
    /// For a minute.
    pub rate: Option<Decimal>,
    pub amount: Decimal,
}

impl InvoiceLine {
    pub(super) fn plain(description: String, amount: Decimal) -> Self {
        Self { description, amount, ..Self::default() }
    }

    pub(super) fn minutes(&self) -> Option<Decimal> {
        self.seconds.map(|seconds| rounded(seconds / Decimal::from(60), 2))
    }
}

/// A credit note's amounts are what is credited, so they are positive.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Invoice {
    pub kind: InvoiceKind,
    #[schema(example = "2026-000042")]
    pub number: String,
    pub issued_on: NaiveDate,
    pub due_on: NaiveDate,
    pub operator: String,
    pub month: Month,
    /// The number of the invoice that a credit note corrects.
    pub corrects: Option<String>,
    pub currency: String,
    pub seller: Party,
    pub buyer: Party,
    pub lines: Vec<InvoiceLine>,
    pub subtotal: Decimal,
    pub vat_percent: Decimal,
    pub reverse_charge: bool,
    pub vat: Decimal,
    pub total: Decimal,
    pub note: String,
}

/// What an invoice's credit notes have left of it.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Remainder {
    pub subtotal: Decimal,
    pub vat: Decimal,
    pub total: Decimal,
}

fn lines(account: &Account) -> Vec<InvoiceLine> {
    let mut lines = Vec::new();
    for usage in &account.usage {
        let reversed = if Payer::caller(usage.direction) == account.payer { "" } else { " (called side pays)" };
        for line in &usage.lines {
            let fee =
                Some(line.item.setup_fee).filter(|fee| !fee.is_zero()).map(|fee| format!(", with {fee} for each call"));
            lines.push(InvoiceLine {
                description: format!("{}{}{reversed}", line.item.description(), fee.unwrap_or_default()),
                calls: Some(line.sum.calls),
                seconds: Some(line.sum.seconds),
                rate: Some(line.item.rate),
                amount: line.sum.amount,
            });
        }
        lines.extend(usage.month_rounding.iter().map(|line| InvoiceLine {
            seconds: Some(line.seconds),
            rate: Some(line.rate),
            ..InvoiceLine::plain("Rounding of the month's time".to_owned(), line.amount)
        }));
    }
    lines.extend(account.adjustments.iter().map(|line| {
        let records = line.for_month.map(|_| format!(": {} calls, {} s", line.sum.calls, formatted(line.sum.seconds)));
        InvoiceLine::plain(format!("{}{}", line.reason, records.unwrap_or_default()), line.sum.amount)
    }));
    lines.iter_mut().for_each(|line| line.amount = account.money(line.amount).rounded().amount);
    let rest = account.subtotal - lines.iter().map(|line| line.amount).sum::<Decimal>();
    lines.extend((!rest.is_zero()).then(|| InvoiceLine::plain("Rounding to the cent".to_owned(), rest)));
    lines
}

impl Invoice {
    /// For a receivable account. One that comes to less than nothing gets a credit note.
    pub fn new(
        account: &Account,
        agreement: &Agreement,
        operator: &str,
        month: Month,
        number: String,
        issued_on: NaiveDate,
    ) -> Self {
        let is_credit = account.subtotal < Decimal::ZERO;
        let signed = |amount: Decimal| account.money(if is_credit { -amount } else { amount }).rounded().amount;
        let invoice = Self {
            kind: if is_credit { InvoiceKind::CreditNote } else { InvoiceKind::Invoice },
            number,
            issued_on,
            due_on: issued_on + Days::new(agreement.payment_days.into()),
            operator: operator.to_owned(),
            month,
            corrects: None,
            currency: account.currency.clone(),
            seller: agreement.ours.clone(),
            buyer: agreement.theirs.clone(),
            lines: lines(account).into_iter().map(|line| InvoiceLine { amount: signed(line.amount), ..line }).collect(),
            subtotal: signed(account.subtotal),
            vat_percent: account.vat_percent,
            reverse_charge: account.reverse_charge,
            vat: signed(account.vat),
            total: signed(account.total),
            note: agreement.invoice_note.clone(),
        };
        invoice.checked()
    }

    /// One of its amounts, with its currency.
    pub fn money(&self, amount: Decimal) -> Money {
        Money::new(amount, Currency::of(&self.currency))
    }

    /// Those of these documents that correct it.
    pub fn credit_notes<'a>(&self, documents: &'a [Self]) -> impl Iterator<Item = &'a Self> {
        documents.iter().filter(|note| note.corrects.as_ref() == Some(&self.number))
    }

    pub fn remainder(&self, documents: &[Self]) -> Remainder {
        let left = |part: fn(&Self) -> Decimal| {
            let less = |left: Money, note: &Self| left - note.money(part(note));
            self.credit_notes(documents).fold(self.money(part(self)), less).rounded().amount
        };
        Remainder { subtotal: left(|it| it.subtotal), vat: left(|it| it.vat), total: left(|it| it.total) }
    }

    /// A credit note for a part of this invoice.
    pub(crate) fn credit_note(
        &self,
        subtotal: Money,
        vat: Money,
        reason: String,
        number: String,
        issued_on: NaiveDate,
    ) -> Self {
        let note = Self {
            kind: InvoiceKind::CreditNote,
            number,
            issued_on,
            due_on: issued_on,
            corrects: Some(self.number.clone()),
            lines: vec![InvoiceLine::plain(reason, subtotal.amount)],
            subtotal: subtotal.amount,
            vat: vat.amount,
            total: (self.money(subtotal.amount) + vat).amount,
            ..self.clone()
        };
        note.checked()
    }

    /// What is issued can never be changed, so a document that does not add up must not come to be.
    fn checked(self) -> Self {
        assert_eq!(self.lines.iter().map(|line| line.amount).sum::<Decimal>(), self.subtotal);
        assert_eq!(self.subtotal + self.vat, self.total);
        assert!(self.subtotal >= Decimal::ZERO && self.vat >= Decimal::ZERO);
        self
    }
}
