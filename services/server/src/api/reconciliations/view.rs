//! Looking at reconciliations.

use axum::Json;
use axum::extract::{Path, State};
use billing::Month;
use billing::ledger::StoredAgreement;
use serde::Serialize;
use utoipa::ToSchema;

use super::ReconciliationPath;
use crate::api::problem::ApiResult;
use crate::app::reconcile::show::{self, ReconciliationSummary, ReconciliationView};
use crate::app::{App, Example};

#[derive(Serialize, ToSchema)]
pub struct ReconciliationList {
    rows: Vec<ReconciliationSummary>,
    example: Option<Example>,
}

/// List the reconciliations.
#[utoipa::path(
    get, path = "/api/v1/reconciliations", tag = "Reconciliation", security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "Up to 2,000, the latest months first.", body = ReconciliationList)),
)]
pub async fn reconciliations(State(app): State<App>) -> ApiResult<Json<ReconciliationList>> {
    Ok(Json(ReconciliationList { rows: show::list(&app).await?, example: app.example.get().cloned() }))
}

pub async fn of(app: &App, agreement: &StoredAgreement, month: Month) -> ApiResult<Json<ReconciliationView>> {
    Ok(Json(show::one(app, agreement, month).await?))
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
