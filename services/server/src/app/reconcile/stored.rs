//! What the steps of a reconciliation share: its stored results, its history and its one job.

use billing::Month;
use billing::ledger::StoredAgreement;
use billing::ledger::disputes::check_figures_may_change;
use serde::Serialize;
use store::Connection;
use store::disputes::history::{self, DisputeEvent};
use store::disputes::{self, ReconciliationId};
use store::jobs::Job;
use uuid::Uuid;

use super::results::{CheckedInvoice, Comparison};
use crate::app::{App, Error, Result};

pub type Reconciliation = disputes::Reconciliation<CheckedInvoice, Comparison>;

pub async fn get(app: &App, agreement: &StoredAgreement, month: Month) -> Result<Option<Reconciliation>> {
    disputes::get(&mut *app.store.connection().await?, agreement.id, month).await
}

/// The same, where it is an error that their calls are not compared.
pub async fn compared(app: &App, agreement: &StoredAgreement, month: Month) -> Result<(Reconciliation, Comparison)> {
    let found = get(app, agreement, month).await?;
    let parts = found.and_then(|mut found| found.comparison.take().map(|comparison| (found, comparison)));
    parts.ok_or_else(|| Error::Refused("their calls are not compared yet; upload their list first".to_owned()))
}

/// This spares work whose result could not be kept. [`lock_open`] checks it again.
pub async fn check_is_open(app: &App, agreement: &StoredAgreement, month: Month) -> Result<()> {
    Ok(check_figures_may_change(get(app, agreement, month).await?.and_then(|found| found.dispute).as_ref())?)
}

/// Locks it for a change of its figures.
pub(super) async fn lock_open(
    transaction: &mut Connection,
    agreement: &StoredAgreement,
    month: Month,
) -> Result<Reconciliation> {
    let reconciliation: Reconciliation = disputes::lock(transaction, agreement.id, month).await?;
    check_figures_may_change(reconciliation.dispute.as_ref())?;
    Ok(reconciliation)
}

/// Adds an event to the history, which keeps its files for good.
pub(super) async fn record(
    transaction: &mut Connection,
    id: ReconciliationId,
    author: &str,
    text: &str,
    files: &[Uuid],
) -> Result<()> {
    let mut kept = Vec::new();
    for &file in files {
        kept.push(store::files::keep(transaction, file).await?);
    }
    history::add(transaction, id, &DisputeEvent { author, is_note: false, text, files: &kept }).await
}

/// A reconciliation has one job at a time.
pub(super) async fn start_job(
    app: &App,
    agreement: &StoredAgreement,
    month: Month,
    kind: &str,
    by: &str,
    input: &impl Serialize,
) -> Result<Job> {
    let title = format!("{} {} {month}", agreement.operator, agreement.direction.as_str());
    let mut transaction = app.store.begin().await?;
    let job = store::jobs::create(&mut transaction, kind, &title, by, input).await?;
    let reconciliation: Reconciliation = disputes::lock(&mut transaction, agreement.id, month).await?;
    if let Some(earlier) = reconciliation.job
        && store::jobs::is_running(&mut transaction, earlier).await?
    {
        return Err(Error::Refused("this reconciliation is being worked on; wait for that, or cancel it".to_owned()));
    }
    disputes::set_job(&mut transaction, reconciliation.id, job.id).await?;
    transaction.commit().await?;
    app.new_job.notify_waiters();
    Ok(job)
}

/// What the reconciliation had before the job stays.
pub async fn cancel_job(app: &App, agreement: &StoredAgreement, month: Month) -> Result<()> {
    if let Some(job) = get(app, agreement, month).await?.and_then(|found| found.job) {
        store::jobs::cancel(&mut *app.store.connection().await?, job).await?;
    }
    Ok(())
}
