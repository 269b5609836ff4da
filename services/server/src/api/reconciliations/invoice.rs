//! Step 1: their totals against ours.

use axum::extract::{Path, State};
use axum::{Extension, Json};
use model::access::Principal;

use super::ReconciliationPath;
use crate::api::problem::ApiResult;
use crate::app::App;
use crate::app::reconcile::check_invoice::{self, InvoiceRequest, InvoiceResult};

/// Check their totals.
///
/// This replaces an earlier check.
#[utoipa::path(
    put, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/invoice", tag = "Reconciliation", params(ReconciliationPath),
    request_body = InvoiceRequest, security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "The verdict, or why their report cannot be read.", body = InvoiceResult)),
)]
pub async fn check_invoice(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<ReconciliationPath>,
    Json(request): Json<InvoiceRequest>,
) -> ApiResult<Json<InvoiceResult>> {
    let agreement = path.agreement(&app).await?;
    // Their report is held in memory, like a file that is being uploaded.
    let _permit = request.file.map(|_| crate::api::files::permit()).transpose()?;
    Ok(Json(check_invoice::run(&app, &agreement, path.month, request, &who.name).await?))
}
