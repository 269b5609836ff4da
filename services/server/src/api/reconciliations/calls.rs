//! Step 2: their calls against ours.

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use billing::Month;
use reconcile::detail::ComparedCall;
use reconcile::list::UnreadRow;
use reconcile::{Cause, PatternKind, Tolerances};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use store::access::Principal;
use store::ledger::StoredAgreement;
use utoipa::{IntoParams, ToSchema};

use super::ReconciliationPath;
use super::view::{self, ReconciliationView};
use crate::api::problem::{ApiResult, Problem};
use crate::app::App;
use crate::app::compare_calls::{self, ComparisonOrder};
use crate::app::comparison_pages as pages;

const MAX_FILES: usize = 100;
const MAX_BYTES_IN_ALL: i64 = 1 << 30;

pub type Started = ApiResult<(StatusCode, Json<ReconciliationView>)>;

pub async fn start(
    app: &App,
    agreement: &StoredAgreement,
    month: Month,
    kind: &str,
    who: &Principal,
    input: &impl Serialize,
) -> Started {
    app.store.start_for_reconciliation(agreement, month, kind, &who.name, input).await?;
    app.new_job.notify_waiters();
    Ok((StatusCode::ACCEPTED, view::of(app, agreement, month).await?))
}

/// Compare their call list with our records.
///
/// It runs in the background, and then replaces an earlier comparison. The reconciliation's `job` shows its progress.
#[utoipa::path(
    post, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/comparison", tag = "Reconciliation", params(ReconciliationPath),
    request_body = ComparisonOrder, security(("token" = ["admin", "billing"])),
    responses((status = 202, description = "It is started.", body = ReconciliationView)),
)]
pub async fn compare(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<ReconciliationPath>,
    Json(mut order): Json<ComparisonOrder>,
) -> Started {
    let (agreement, ReconciliationPath { operator, direction, month }) = (path.open_agreement(&app).await?, path);
    if !(1..=MAX_FILES).contains(&order.files.len()) {
        return Err(Problem::unprocessable(format!("files: give from 1 to {MAX_FILES}; a zip can hold more")));
    }
    if order.tolerances.time_s.max(order.tolerances.duration_s) > Tolerances::MAX_S {
        return Err(Problem::unprocessable(format!("tolerances: each is at most {} s", Tolerances::MAX_S)));
    }
    if let Some(day) = order.days.iter().find(|&&day| Month::of(day) != month) {
        return Err(Problem::unprocessable(format!("days: {day} is not in {}", month.name())));
    }
    order.days.sort_unstable();
    order.days.dedup();
    let mut files: Vec<store::files::StoredFile> = Vec::new();
    for &id in &order.files {
        let file = store::files::get(&mut *app.store.connection().await?, id).await?;
        if let Some(same) = files.iter().find(|known| known.sha256 == file.sha256) {
            return Err(Problem::unprocessable(format!(
                "files: {} is the same as {}; leave one out",
                file.name, same.name
            )));
        }
        files.push(file);
    }
    if files.iter().map(|file| file.bytes).sum::<i64>() > MAX_BYTES_IN_ALL {
        return Err(Problem::unprocessable(format!(
            "files: together they may have {} MiB; gzip them, or compare fewer days",
            MAX_BYTES_IN_ALL >> 20
        )));
    }
    start(
        &app,
        &agreement,
        month,
        compare_calls::KIND,
        &who,
        &compare_calls::Input { operator, direction, month, order: Some(order) },
    )
    .await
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
    let (agreement, ReconciliationPath { operator, direction, month }) = (path.agreement(&app).await?, path);
    compare_calls::stored(&app.store, &agreement, month).await?;
    start(
        &app,
        &agreement,
        month,
        compare_calls::KIND,
        &who,
        &compare_calls::Input { operator, direction, month, order: None },
    )
    .await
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
    if let Some(job) = app.store.reconciliation(&agreement, path.month).await?.and_then(|found| found.job) {
        store::jobs::cancel(&mut *app.store.connection().await?, job).await?;
    }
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
    let Some(found) = app.store.reconciliation(&path.agreement(app).await?, path.month).await? else {
        return Ok((Vec::new(), None));
    };
    let number = cursor.cursor.unwrap_or(0).min(1 << 30) as i32;
    let has_more = app.store.comparison_page(&found, list, number + 1).await?.is_some();
    Ok((
        pages::read(&app.store, &found, list, number).await?.unwrap_or_default(),
        has_more.then(|| (number + 1).to_string()),
    ))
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
