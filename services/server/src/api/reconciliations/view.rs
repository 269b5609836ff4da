//! Looking at reconciliations.

use axum::Json;
use axum::extract::{Path, State};
use billing::statement::Sum;
use billing::{Decimal, Month};
use cdr::{Direction, Timestamp};
use reconcile::invoice::Verdict;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use store::disputes::{Dispute, HistoryEntry, Reconciliation};
use store::files::StoredFile;
use store::jobs::{Job, JobState};
use store::ledger::StoredAgreement;
use utoipa::ToSchema;
use uuid::Uuid;

use super::ReconciliationPath;
use super::invoice::{self, CheckedInvoice};
use crate::api::problem::ApiResult;
use crate::app::compare_calls::{Comparison, ComparisonOrder, ComparisonResult};
use crate::app::{App, Example};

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

#[derive(Serialize, ToSchema)]
pub struct ReconciliationList {
    rows: Vec<ReconciliationSummary>,
    example: Option<Example>,
}

fn part<T: DeserializeOwned>(document: &Option<Value>, pointer: &str) -> Option<T> {
    T::deserialize(document.as_ref()?.pointer(pointer)?).ok()
}

/// List the reconciliations.
#[utoipa::path(
    get, path = "/api/v1/reconciliations", tag = "Reconciliation", security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "Up to 2,000, the latest months first.", body = ReconciliationList)),
)]
pub async fn reconciliations(State(app): State<App>) -> ApiResult<Json<ReconciliationList>> {
    let agreements = app.store.agreements().await?;
    let summary = |Reconciliation { operator, direction, month, invoice, comparison, dispute, changed_at, .. }| {
        let agreement =
            agreements.iter().find(|agreement| agreement.operator == operator && agreement.direction == direction);
        let currency = agreement.map(|agreement| agreement.settings.currency.clone()).unwrap_or_default();
        let (verdict, difference, claim) = (
            part(&invoice, "/check/verdict"),
            part(&invoice, "/check/total/difference"),
            part(&comparison, "/report/claim"),
        );
        ReconciliationSummary { operator, direction, month, currency, verdict, difference, claim, dispute, changed_at }
    };
    let rows = app.store.reconciliations().await?.into_iter().map(summary).collect();
    Ok(Json(ReconciliationList { rows, example: app.example.get().cloned() }))
}

/// The latest work on a reconciliation.
#[derive(Serialize, ToSchema)]
pub struct ReconciliationJob {
    id: Uuid,
    /// `comparison` or `pack`.
    kind: String,
    /// Of a comparison: what it was started with. Null for a repetition.
    order: Option<ComparisonOrder>,
    state: JobState,
    /// From 0 to 1.
    progress: f64,
    result: Option<ComparisonResult>,
    /// Why it failed.
    error: Option<String>,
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

pub async fn of(app: &App, agreement: &StoredAgreement, month: Month) -> ApiResult<Json<ReconciliationView>> {
    let mut view = ReconciliationView {
        operator: agreement.operator.clone(),
        direction: agreement.direction,
        month,
        currency: agreement.settings.currency.clone(),
        threshold_percent: agreement.settings.dispute_threshold_percent,
        ours: reconcile::invoice::total(&invoice::our_usage(&app.store, agreement, month).await?),
        invoice: None,
        comparison: None,
        pack: None,
        dispute: None,
        job: None,
        history: Vec::new(),
    };
    // The job is read first: once it shows as done, so does what it has stored.
    if let Some(id) = app.store.reconciliation(agreement, month).await?.and_then(|found| found.job) {
        view.job = store::jobs::find(&mut *app.store.connection().await?, id).await?.map(
            |Job { id, kind, input, state, progress, result, error, .. }| ReconciliationJob {
                id,
                kind,
                order: part(&input, "/order"),
                state,
                progress,
                result: part(&result, ""),
                error,
            },
        );
    }
    if let Some(found) = app.store.reconciliation(agreement, month).await? {
        (view.invoice, view.comparison, view.history) =
            (part(&found.invoice, ""), part(&found.comparison, ""), app.store.history(&found).await?);
        view.pack =
            view.history.iter().flat_map(|entry| &entry.files).find(|file| Some(file.id) == found.pack).cloned();
        view.dispute = found.dispute;
    }
    Ok(Json(view))
}

/// Get a reconciliation.
///
/// One that is not begun has only our own figures.
#[utoipa::path(
    get, path = "/api/v1/reconciliations/{operator}/{direction}/{month}", tag = "Reconciliation", params(ReconciliationPath),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "Its three steps, its latest job and its history.", body = ReconciliationView)),
)]
pub async fn reconciliation(
    State(app): State<App>,
    Path(path): Path<ReconciliationPath>,
) -> ApiResult<Json<ReconciliationView>> {
    of(&app, &path.agreement(&app).await?, path.month).await
}
