//! Issuing a credit note for an invoice.

use billing::Payer;
use billing::documents::IssuedInvoice;
use billing::ledger::credit::{self, Credit, CreditRequest, Credited};
use billing::ledger::disputes::check_further_credit;
use cdr::Direction;
use serde::de::IgnoredAny;
use store::ledger::{agreements, corrections, invoices, statements};
use store::{Connection, Lock, disputes};

use super::{App, Error, Result, rate_calls};

/// `is_besides_settlement` says that it is for something else than the settled dispute over the invoice.
pub async fn run(
    app: &App,
    number: &str,
    request: CreditRequest<'_>,
    is_besides_settlement: bool,
    by: &str,
) -> Result<IssuedInvoice> {
    if request.amount.is_none() {
        // A correction that is still being worked out belongs on the note too.
        let operator = invoices::find(&mut *app.store.connection().await?, number).await?.invoice.operator;
        while rate_calls::step_for(&app.store, Some(&operator)).await? {}
    }
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    let credit = decide(&mut transaction, number, &request).await?;
    let note = &credit.note.invoice;
    let agreement = agreements::get(&mut transaction, &note.operator, Direction::Incoming).await?;
    if let Some(agreement) = agreement.filter(|it| request.amount.is_some() && it.settings.currency == note.currency) {
        let stored = disputes::get::<IgnoredAny, IgnoredAny>(&mut transaction, agreement.id, note.month).await?;
        check_further_credit(&agreement, stored.and_then(|stored| stored.dispute).as_ref(), is_besides_settlement)?;
    }
    let issued = write(&mut transaction, credit, by).await?;
    transaction.commit().await?;
    Ok(issued)
}

/// It only reads.
pub(super) async fn decide(connection: &mut Connection, number: &str, request: &CreditRequest<'_>) -> Result<Credit> {
    let invoice = invoices::find(connection, number).await?.invoice;
    let months = invoice.month..=invoice.month;
    let issued = invoices::of_month(connection, &invoice.operator, invoice.month).await?;
    let agreements = agreements::list(connection, Some(&invoice.operator)).await?;
    let statement = statements::closed(connection, &invoice.operator, invoice.month).await?;
    let credited = Credited {
        invoice: &invoice,
        statement: &statement.ok_or_else(|| Error::Failed(format!("the invoice {number} has no statement")))?,
        documents: &issued.into_iter().map(|issued| issued.invoice).collect::<Vec<_>>(),
        agreements: &agreements,
        corrections: &corrections::waiting(connection, &agreements, &months).await?,
    };
    Ok(credit::credit(&credited, invoices::series(connection).await?, request)?)
}

/// The caller has held `Lock::Ledger` since it decided.
pub(super) async fn write(connection: &mut Connection, credit: Credit, by: &str) -> Result<IssuedInvoice> {
    invoices::add(connection, &credit.note, by).await?;
    let note = credit.note.invoice;
    let months = note.month..=note.month;
    for agreement in credit.takes_corrections_of {
        corrections::mark_billed(connection, agreement, &months, Some(Payer::Them), &note.number).await?;
    }
    Ok(IssuedInvoice::new(note, None, by.to_owned(), &[]))
}
