//! Step 3: opening, sending and settling a dispute, and its notes.

use billing::Month;
use billing::ledger::StoredAgreement;
use billing::ledger::disputes::{self as rules, DisputeChange, Disputed};
use store::disputes::history::{self, DisputeEvent};
use store::ledger::adjustments;
use store::{Lock, disputes};
use uuid::Uuid;

use super::stored::{self, Reconciliation};
use crate::app::{App, Error, Result};

pub async fn run(app: &App, agreement: &StoredAgreement, month: Month, change: &DisputeChange, by: &str) -> Result<()> {
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    let reconciliation: Reconciliation = disputes::lock(&mut transaction, agreement.id, month).await?;
    let of_invoice = reconciliation.invoice.map(|invoice| invoice.check.total.split.difference);
    let of_calls = reconciliation.comparison.and_then(|comparison| comparison.report.difference());
    let disputed = Disputed {
        agreement,
        month,
        dispute: reconciliation.dispute.as_ref(),
        differences: of_invoice.into_iter().chain(of_calls).collect(),
        waiting_adjustments: adjustments::count_waiting(&mut transaction, agreement.id).await?,
    };
    let Some(entries) = rules::change(&disputed, change, Uuid::new_v4(), by)? else { return Ok(()) };

    if let Some(adjustment) = &entries.adjustment {
        adjustments::add(&mut transaction, adjustment).await?;
    }
    disputes::set_dispute(&mut transaction, reconciliation.id, &entries.dispute).await?;
    stored::record(&mut transaction, reconciliation.id, by, &entries.event, &[]).await?;
    Ok(transaction.commit().await?)
}

pub async fn add_note(app: &App, agreement: &StoredAgreement, month: Month, text: String, author: &str) -> Result<()> {
    let text = billing::typed_text(text, "text").map_err(Error::Invalid)?;
    if text.is_empty() {
        return Err(Error::Invalid("text: the note is empty".to_owned()));
    }
    let mut transaction = app.store.begin().await?;
    let reconciliation: Reconciliation = disputes::lock(&mut transaction, agreement.id, month).await?;
    history::add(&mut transaction, reconciliation.id, &DisputeEvent { author, is_note: true, text: &text, files: &[] })
        .await?;
    Ok(transaction.commit().await?)
}
