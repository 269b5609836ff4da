//! Credit notes, which take back a part of an issued invoice.

use chrono::NaiveDate;

use super::entries::{AgreementId, CorrectionSum, StoredAgreement};
use super::numbering::{NewInvoice, Series};
use super::{Refusal, typed_amount, typed_reason};
use crate::documents::{Invoice, InvoiceKind};
use crate::statement::{Account, Statement};
use crate::{Decimal, Money, Payer};

pub struct CreditRequest<'a> {
    /// It is without VAT. `None` credits the corrections that wait in the invoice's month.
    pub amount: Option<Decimal>,
    /// If the credit would come to anything else, nothing is issued.
    pub expected: Option<Decimal>,
    pub reason: &'a str,
    pub today: NaiveDate,
}

/// What is stored around an invoice.
pub struct Credited<'a> {
    pub invoice: &'a Invoice,
    /// The closed statement of its month.
    pub statement: &'a Statement,
    /// The documents of its operator and month. Its credit notes are among them.
    pub documents: &'a [Invoice],
    /// The operator's own.
    pub agreements: &'a [StoredAgreement],
    /// Those that wait in its month.
    pub corrections: &'a [CorrectionSum],
}

#[derive(Debug)]
pub struct Credit {
    pub note: NewInvoice,
    /// Under these agreements, the month's waiting corrections that the partner pays are now billed.
    pub takes_corrections_of: Vec<AgreementId>,
}

/// The invoice that has billed an agreement's calls of a closed month, or would have if there had been any.
/// Only its credit notes may take their corrections, because another invoice has another currency or VAT.
pub fn invoice_of<'a>(
    agreement: &StoredAgreement,
    statement: &Statement,
    documents: &'a [Invoice],
) -> Option<&'a Invoice> {
    let has_its_lines = |account: &&Account| {
        let usage = account.usage.iter().map(|usage| usage.direction);
        usage.chain(account.adjustments.iter().map(|line| line.direction)).any(|own| own == agreement.direction)
    };
    let settings = &agreement.settings;
    let taxation = match statement.accounts.iter().filter(|account| account.payer == Payer::Them).find(has_its_lines) {
        Some(account) => (&account.currency, account.vat_percent, account.reverse_charge),
        None => (&settings.currency, settings.vat_percent, settings.reverse_charge),
    };
    let mut invoices = documents.iter().filter(|it| it.kind == InvoiceKind::Invoice && it.month == statement.month);
    invoices.find(|invoice| (&invoice.currency, invoice.vat_percent, invoice.reverse_charge) == taxation)
}

impl Credited<'_> {
    /// By how much the waiting corrections lower the invoice, and the agreements that they are under.
    fn corrected(&self) -> Result<(Money, Vec<AgreementId>), Refusal> {
        let invoice = self.invoice;
        let mut lower = invoice.money(Decimal::ZERO);
        let mut taken = Vec::new();
        let is_own =
            |agreement: &&StoredAgreement| invoice_of(agreement, self.statement, self.documents) == Some(invoice);
        for agreement in self.agreements.iter().filter(is_own) {
            let own = (agreement.id, invoice.month, Payer::Them);
            for late in self.corrections.iter().filter(|late| (late.agreement, late.month, late.payer) == own) {
                lower += -agreement.money(late.sum.amount);
                taken.push(agreement.id);
            }
        }
        if lower.amount <= Decimal::ZERO {
            return Err(Refusal::conflict(
                "no late or corrected records lower this invoice; give the amount to credit",
            ));
        }
        Ok((lower, taken))
    }
}

pub fn credit(credited: &Credited<'_>, mut series: Series, request: &CreditRequest<'_>) -> Result<Credit, Refusal> {
    let invoice = credited.invoice;
    let typed = request.amount.map(|amount| typed_amount("amount", amount)).transpose()?;
    let reason = typed_reason(request.reason)?;
    let (exact, takes_corrections_of) = match typed {
        Some(amount) => (invoice.money(amount), Vec::new()),
        None => credited.corrected()?,
    };
    let subtotal = exact.rounded();
    if request.expected.is_some_and(|expected| invoice.money(expected).rounded() != subtotal) {
        let what =
            if typed.is_some() { "the amount to credit is" } else { "the late and corrected records now come to" };
        let text = format!("{what} {}, which is not what you expected; look again", subtotal.amount);
        return Err(Refusal::Conflict(text));
    }
    if invoice.kind != InvoiceKind::Invoice {
        let text = format!("{} is a credit note; correct it with an adjustment on the next statement", invoice.number);
        return Err(Refusal::Conflict(text));
    }
    let remainder = invoice.remainder(credited.documents);
    let left = invoice.money(remainder.subtotal);
    if subtotal.amount <= Decimal::ZERO || subtotal.amount > left.amount {
        let Money { amount, currency } = left;
        let text = format!("credit more than 0, and at most the {amount} {currency} that are left of this invoice");
        return Err(Refusal::Conflict(text));
    }
    // However it is split, a whole invoice is credited with exactly its VAT.
    let vat_left = invoice.money(remainder.vat);
    let own_vat = subtotal.percent(invoice.vat_percent);
    let vat = if subtotal == left || own_vat.amount > vat_left.amount { vat_left } else { own_vat };
    let note = series.issue(request.today, |number| invoice.credit_note(subtotal, vat, reason, number, request.today));
    Ok(Credit { note, takes_corrections_of })
}
