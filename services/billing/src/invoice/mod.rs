//! Invoices and credit notes. Every amount on one is in whole cents, and they add up exactly.

mod pdf;
mod ubl;

use chrono::{Days, NaiveDate};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};
use sheets::write::{Value, csv_row};
use utoipa::ToSchema;

use crate::money::{CENT_PLACES, rounded, spelt};
use crate::statement::{Account, vat};
use crate::{Agreement, Month, Party, Payer};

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
    fn plain(description: String, amount: Decimal) -> Self {
        Self { description, amount, ..Self::default() }
    }

    fn minutes(&self) -> Option<Decimal> {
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

fn lines(account: &Account) -> Vec<InvoiceLine> {
    let mut lines = Vec::new();
    for usage in &account.usage {
        let reversed = if Payer::of(usage.direction, None) == account.payer { "" } else { " (called side pays)" };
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
        let records = line.for_month.map(|_| format!(": {} calls, {} s", line.sum.calls, spelt(line.sum.seconds)));
        InvoiceLine::plain(format!("{}{}", line.reason, records.unwrap_or_default()), line.sum.amount)
    }));
    lines.iter_mut().for_each(|line| line.amount = rounded(line.amount, CENT_PLACES));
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
        let signed = |amount: Decimal| rounded(if is_credit { -amount } else { amount }, CENT_PLACES);
        Self {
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
        }
    }

    /// `amount` is without VAT. `earlier` are the credit notes that this invoice has already.
    pub fn credit_note(
        &self,
        amount: Decimal,
        reason: String,
        earlier: &[Self],
        number: String,
        issued_on: NaiveDate,
    ) -> Result<Self, String> {
        if self.kind != InvoiceKind::Invoice {
            return Err(format!(
                "{} is a credit note; correct it with an adjustment on the next statement",
                self.number
            ));
        }
        let left =
            |part: fn(&Self) -> Decimal| rounded(part(self) - earlier.iter().map(part).sum::<Decimal>(), CENT_PLACES);
        let (subtotal, open) = (rounded(amount, CENT_PLACES), left(|invoice| invoice.subtotal));
        if subtotal <= Decimal::ZERO || subtotal > open {
            return Err(format!(
                "credit more than 0, and at most the {open} {} that are left of this invoice",
                self.currency
            ));
        }
        // However it is split, a whole invoice is credited with exactly its VAT.
        let vat_left = left(|invoice| invoice.vat);
        let vat = if subtotal == open { vat_left } else { vat(subtotal, self.vat_percent).min(vat_left) };
        Ok(Self {
            kind: InvoiceKind::CreditNote,
            number,
            issued_on,
            due_on: issued_on,
            corrects: Some(self.number.clone()),
            lines: vec![InvoiceLine::plain(reason, subtotal)],
            subtotal,
            vat,
            total: subtotal + vat,
            ..self.clone()
        })
    }

    /// For an accounting system: a row for each line, and one for the VAT. The amounts add up to the total,
    /// and are negative on a credit note.
    pub fn csv(&self) -> String {
        let mut out =
            "\u{feff}number,kind,issued_on,due_on,month,corrects,operator,buyer,buyer_vat_number,currency,vat_percent,\
            line,type,description,calls,seconds,rate,amount\r\n"
                .to_owned();
        let (month, tax) = (self.month.to_string(), InvoiceLine::plain(format!("VAT {}%", self.vat_percent), self.vat));
        let lines = self.lines.iter().map(|line| ("net", line)).chain([("vat", &tax)]);
        for (place, (kind, line)) in (1i64..).zip(lines) {
            let amount =
                rounded(if self.kind == InvoiceKind::Invoice { line.amount } else { -line.amount }, CENT_PLACES);
            let head = [
                Value::Text(&self.number),
                self.kind.as_str().into(),
                Value::Date(self.issued_on),
                Value::Date(self.due_on),
            ];
            let texts = [
                &month,
                self.corrects.as_deref().unwrap_or_default(),
                &self.operator,
                &self.buyer.name,
                &self.buyer.vat_number,
                &self.currency,
            ];
            let own = [self.vat_percent.into(), place.into(), kind.into(), Value::Text(&line.description)];
            let figures = [line.calls.into(), line.seconds.into(), line.rate.into(), amount.into()];
            csv_row(&mut out, head.into_iter().chain(texts.map(Value::Text)).chain(own).chain(figures));
        }
        out
    }
}
