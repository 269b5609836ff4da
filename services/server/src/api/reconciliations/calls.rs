//! Step 2: their calls against ours.

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use billing::Month;
use billing::ledger::StoredAgreement;
use model::access::Principal;
use reconcile::detail::ComparedCall;
use reconcile::list::UnreadRow;
use reconcile::{Cause, PatternKind};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{ReconciliationPath, view};
use crate::api::problem::{ApiResult, Problem};
use crate::app::App;
use crate::app::reconcile::compare_calls::{self, ComparisonRequest};
use crate::app::reconcile::show::ReconciliationView;
use crate::app::reconcile::{comparison_pages as pages, stored};

pub type Started = ApiResult<(StatusCode, Json<ReconciliationView>)>;

pub async fn started(app: &App, agreement: &StoredAgreement, month: Month) -> Started {
    Ok((StatusCode::ACCEPTED, view::of(app, agreement, month).await?))
}

/// Compare their call list with our records.
///
/// It runs in the background, and then replaces an earlier comparison. The reconciliation's `job` shows its progress.
#[utoipa::path(
    post, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/comparison", tag = "Reconciliation", params(ReconciliationPath),
    request_body = ComparisonRequest, security(("token" = ["admin", "billing"])),
    responses((status = 202, description = "It is started.", body = ReconciliationView)),
)]
pub async fn compare(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<ReconciliationPath>,
    Json(request): Json<ComparisonRequest>,
) -> Started {
    let agreement = path.agreement(&app).await?;
    compare_calls::start(&app, &agreement, path.month, Some(request), &who.name).await?;
    started(&app, &agreement, path.month).await
}

/// Reproduce the comparison.
///
/// It runs again on the kept files, with the same settings and tariff, and changes nothing. The job's
/// `result.reproduced` says whether it came out the same. It does not if our records have changed since.
#[utoipa::path(
    post, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/repetition", tag = "Reconciliation", params(ReconciliationPath),
    security(("token" = ["admin", "billing"])), responses((status = 202, description = "It is started.", body = ReconciliationView)),
)]
pub async fn repeat(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<ReconciliationPath>,
) -> Started {
    let agreement = path.agreement(&app).await?;
    compare_calls::start(&app, &agreement, path.month, None, &who.name).await?;
    started(&app, &agreement, path.month).await
}

/// Cancel the work on a reconciliation.
///
/// What it had before stays.
#[utoipa::path(
    delete, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/job", tag = "Reconciliation", params(ReconciliationPath),
    security(("token" = ["admin", "billing"])), responses((status = 200, description = "No job of it runs any more.", body = ReconciliationView)),
)]
pub async fn cancel(
    State(app): State<App>,
    Path(path): Path<ReconciliationPath>,
) -> ApiResult<Json<ReconciliationView>> {
    let agreement = path.agreement(&app).await?;
    stored::cancel_job(&app, &agreement, path.month).await?;
    view::of(&app, &agreement, path.month).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Cursor {
    /// The `next_cursor` of the page before. A page has 200 rows.
    #[param(value_type = Option<String>)]
    cursor: Option<u32>,
}

async fn page<T: DeserializeOwned>(
    app: &App,
    path: &ReconciliationPath,
    list: &str,
    cursor: Cursor,
) -> ApiResult<(Vec<T>, Option<String>)> {
    let number = cursor.cursor.unwrap_or(0).min(1 << 30) as i32;
    let (rows, has_more) = pages::show(app, &path.agreement(app).await?, path.month, list, number).await?;
    Ok((rows, has_more.then(|| (number + 1).to_string())))
}

/// One of the two.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Which {
    cause: Option<Cause>,
    pattern: Option<PatternKind>,
}

#[derive(Serialize, ToSchema)]
pub struct ComparedCallPage {
    rows: Vec<ComparedCall>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

/// List the calls under a cause or a pattern.
#[utoipa::path(
    get, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/calls", tag = "Reconciliation", params(ReconciliationPath, Which, Cursor),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "Their row beside our record, the oldest first.", body = ComparedCallPage)),
)]
pub async fn compared_calls(
    State(app): State<App>,
    Path(path): Path<ReconciliationPath>,
    Query(which): Query<Which>,
    Query(cursor): Query<Cursor>,
) -> ApiResult<Json<ComparedCallPage>> {
    let list = which
        .cause
        .map(Cause::as_str)
        .xor(which.pattern.map(PatternKind::as_str))
        .ok_or_else(|| Problem::bad_request("give either cause or pattern"))?;
    page(&app, &path, list, cursor).await.map(|(rows, next_cursor)| Json(ComparedCallPage { rows, next_cursor }))
}

#[derive(Serialize, ToSchema)]
pub struct UnreadRowPage {
    rows: Vec<UnreadRow>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

/// List the rows of their files that do not count.
#[utoipa::path(
    get, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/unread", tag = "Reconciliation", params(ReconciliationPath, Cursor),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "Those that cannot be read, and then those that bill nothing.", body = UnreadRowPage)),
)]
pub async fn unread_rows(
    State(app): State<App>,
    Path(path): Path<ReconciliationPath>,
    Query(cursor): Query<Cursor>,
) -> ApiResult<Json<UnreadRowPage>> {
    page(&app, &path, pages::UNREAD, cursor).await.map(|(rows, next_cursor)| Json(UnreadRowPage { rows, next_cursor }))
}
