//! Issuing a credit note for an invoice.

use billing::Payer;
use billing::documents::IssuedInvoice;
use billing::ledger::credit::{self, CreditRequest, Credited};
use store::Lock;
use store::ledger::{agreements, corrections, invoices, statements};

use super::{App, Error, Result, rate_calls};

pub async fn run(app: &App, number: &str, request: CreditRequest<'_>, by: &str) -> Result<IssuedInvoice> {
    if request.amount.is_none() {
        // A correction that is still being worked out belongs on the note too.
        let operator = invoices::find(&mut *app.store.connection().await?, number).await?.invoice.operator;
        while rate_calls::step_for(&app.store, Some(&operator)).await? {}
    }
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    let connection = &mut *transaction;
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
    let credit = credit::credit(&credited, invoices::series(connection).await?, &request)?;

    invoices::add(connection, &credit.note, by).await?;
    let note = credit.note.invoice;
    for agreement in credit.takes_corrections_of {
        corrections::mark_billed(connection, agreement, &months, Some(Payer::Them), &note.number).await?;
    }
    transaction.commit().await?;
    Ok(IssuedInvoice::new(note, None, by.to_owned(), &[]))
}
