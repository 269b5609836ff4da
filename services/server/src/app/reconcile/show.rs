//! Reconciliations as they stand.

use billing::ledger::StoredAgreement;
use billing::ledger::disputes::Dispute;
use billing::statement::Sum;
use billing::{Decimal, Month};
use cdr::{Direction, Timestamp};
use model::files::StoredFile;
use model::jobs::JobState;
use model::ledger::HistoryEntry;
use reconcile::invoice::Verdict;
use serde::{Deserialize, Serialize};
use store::disputes::{self, history};
use store::jobs::Job;
use store::ledger::agreements;
use utoipa::ToSchema;
use uuid::Uuid;

use super::compare_calls::{self, ComparisonRequest, ComparisonResult};
use super::results::{CheckedInvoice, Comparison};
use super::stored;
use crate::app::{App, Result};

#[derive(Serialize, ToSchema)]
pub struct ReconciliationSummary {
    operator: String,
    direction: Direction,
    month: Month,
    currency: String,
    verdict: Option<Verdict>,
    /// Their invoice minus ours.
    difference: Option<Decimal>,
    /// From the comparison of the calls, if there is one.
    claim: Option<Decimal>,
    dispute: Option<Dispute>,
    changed_at: Timestamp,
}

/// The list reads only these parts of the stored results.
#[derive(Deserialize)]
struct InvoiceTotals {
    check: CheckTotals,
}

#[derive(Deserialize)]
struct CheckTotals {
    verdict: Verdict,
    total: reconcile::invoice::CheckedLine,
}

#[derive(Deserialize)]
struct ComparisonTotals {
    report: ReportTotals,
}

#[derive(Deserialize)]
struct ReportTotals {
    claim: Option<Decimal>,
}

/// The latest months come first.
pub async fn list(app: &App) -> Result<Vec<ReconciliationSummary>> {
    let snapshot = &mut *app.store.snapshot().await?;
    let agreements = agreements::list(snapshot, None).await?;
    let summary = |stored: disputes::Reconciliation<InvoiceTotals, ComparisonTotals>| {
        let agreement = agreements.iter().find(|agreement| agreement.id == stored.agreement)?;
        let check = stored.invoice.map(|invoice| invoice.check);
        Some(ReconciliationSummary {
            operator: agreement.operator.clone(),
            direction: agreement.direction,
            month: stored.month,
            currency: agreement.settings.currency.clone(),
            verdict: check.as_ref().map(|check| check.verdict),
            difference: check.map(|check| check.total.split.difference),
            claim: stored.comparison.and_then(|comparison| comparison.report.claim),
            dispute: stored.dispute,
            changed_at: stored.changed_at,
        })
    };
    Ok(disputes::list(snapshot).await?.into_iter().filter_map(summary).collect())
}

/// The latest work on a reconciliation.
#[derive(Serialize, ToSchema)]
pub struct ReconciliationJob {
    id: Uuid,
    /// `comparison` or `pack`.
    kind: String,
    /// Of a comparison: what it was started with. Null for a repetition.
    order: Option<ComparisonRequest>,
    state: JobState,
    /// From 0 to 1.
    progress: f64,
    result: Option<ComparisonResult>,
    /// Why it failed.
    error: Option<String>,
}

impl ReconciliationJob {
    fn of(Job { id, kind, input, state, progress, result, error, .. }: Job) -> Result<Self> {
        let is_comparison = kind == compare_calls::KIND;
        let input: Option<compare_calls::Input> =
            input.filter(|_| is_comparison).map(serde_json::from_value).transpose()?;
        let result = result.filter(|_| is_comparison).map(serde_json::from_value).transpose()?;
        Ok(Self { id, kind, order: input.and_then(|input| input.order), state, progress, result, error })
    }
}

#[derive(Serialize, ToSchema)]
pub struct ReconciliationView {
    operator: String,
    direction: Direction,
    month: Month,
    currency: String,
    threshold_percent: Decimal,
    /// Our own figures for the month's calls, as the statement has them now.
    ours: Sum,
    /// Step 1.
    invoice: Option<CheckedInvoice>,
    /// Step 2.
    comparison: Option<Comparison>,
    /// Step 3: a zip of the summary, the calls and their signalling.
    pack: Option<StoredFile>,
    dispute: Option<Dispute>,
    job: Option<ReconciliationJob>,
    history: Vec<HistoryEntry>,
}

/// One that is not begun has only our own figures.
pub async fn one(app: &App, agreement: &StoredAgreement, month: Month) -> Result<ReconciliationView> {
    let mut view = ReconciliationView {
        operator: agreement.operator.clone(),
        direction: agreement.direction,
        month,
        currency: agreement.settings.currency.clone(),
        threshold_percent: agreement.settings.dispute_threshold_percent,
        ours: reconcile::invoice::total(&stored::our_usage(app, agreement, month).await?),
        invoice: None,
        comparison: None,
        pack: None,
        dispute: None,
        job: None,
        history: Vec::new(),
    };
    // A job stores its result before it is done, so in one snapshot a finished job comes with what it has stored.
    let snapshot = &mut *app.store.snapshot().await?;
    let Some(found) = disputes::get(snapshot, agreement.id, month).await? else { return Ok(view) };
    if let Some(id) = found.job {
        view.job = store::jobs::find(snapshot, id).await?.map(ReconciliationJob::of).transpose()?;
    }
    view.history = history::list(snapshot, found.id).await?;
    view.pack = view.history.iter().flat_map(|entry| &entry.files).find(|file| Some(file.id) == found.pack).cloned();
    Ok(ReconciliationView { invoice: found.invoice, comparison: found.comparison, dispute: found.dispute, ..view })
}
