//! Statements, their adjustments, and closing a month.

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use billing::ledger::adjustments::AdjustmentRequest;
use billing::ledger::closing::CloseRequest;
use billing::{Decimal, Month};
use cdr::Direction;
use model::access::Principal;
use serde::Deserialize;
use store::ledger::agreements;
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::StatementPath;
use crate::api::problem::{ApiResult, Problem};
use crate::app::list_statements::{self, StatementList};
use crate::app::show_statement::{self, StatementView};
use crate::app::{self, App, adjust};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct WhichMonth {
    /// By default the latest that has ended and has calls, else the present one.
    month: Option<Month>,
}

/// List a month's statements.
#[utoipa::path(
    get, path = "/api/v1/statements", tag = "Statements", params(WhichMonth), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "One for each operator.", body = StatementList)),
)]
pub async fn statements(State(app): State<App>, Query(which): Query<WhichMonth>) -> ApiResult<Json<StatementList>> {
    Ok(Json(list_statements::run(&app, which.month, crate::now()).await?))
}

async fn view(app: &App, path: &StatementPath) -> ApiResult<Json<StatementView>> {
    let has_agreement = !agreements::list(&mut *app.store.connection().await?, Some(&path.operator)).await?.is_empty();
    if !has_agreement && app.site().await?.operator(&path.operator).is_none() {
        return Err(Problem::new(
            StatusCode::NOT_FOUND,
            format!("there is no operator {}", cdr::text::quoted(&path.operator)),
        ));
    }
    Ok(Json(show_statement::run(app, &path.operator, path.month, crate::now()).await?))
}

/// Get a statement.
///
/// The month counts in each agreement's time zone, and a call belongs wholly to the month of its answer.
#[utoipa::path(
    get, path = "/api/v1/statements/{operator}/{month}", tag = "Statements", params(StatementPath),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "As it stands, or as it was closed.", body = StatementView)),
)]
pub async fn statement(State(app): State<App>, Path(path): Path<StatementPath>) -> ApiResult<Json<StatementView>> {
    view(&app, &path).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = CloseOrder)]
pub struct CloseBody {
    /// That of the statement which you have looked at. It can be left out only if the month has no warnings.
    fingerprint: Option<String>,
}

/// Close a month.
///
/// This freezes the statement, and issues an invoice for what is receivable. It cannot be undone.
/// Closing a closed month changes nothing. 409 says why a month cannot be closed.
#[utoipa::path(
    post, path = "/api/v1/statements/{operator}/{month}/close", tag = "Statements", params(StatementPath), request_body = CloseBody,
    security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "The closed statement, with its invoices.", body = StatementView)),
)]
pub async fn close_month(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<StatementPath>,
    Json(body): Json<CloseBody>,
) -> ApiResult<Json<StatementView>> {
    let request = CloseRequest { seen: body.fingerprint.as_deref(), by: &who.name, now: crate::now() };
    app::close_month::run(&app, &path.operator, path.month, request).await?;
    view(&app, &path).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = AdjustmentOrder)]
pub struct AdjustmentBody {
    /// `incoming` adjusts what they owe us, and `outgoing` what we owe them.
    direction: Direction,
    /// Without VAT. A negative amount lowers what is owed.
    amount: Decimal,
    /// It is printed on the invoice.
    reason: String,
}

/// Add an adjustment to an open month.
#[utoipa::path(
    post, path = "/api/v1/statements/{operator}/{month}/adjustments", tag = "Statements", params(StatementPath), request_body = AdjustmentBody,
    security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "The statement with it.", body = StatementView)),
)]
pub async fn add_adjustment(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<StatementPath>,
    Json(body): Json<AdjustmentBody>,
) -> ApiResult<Json<StatementView>> {
    let request = AdjustmentRequest { month: path.month, amount: body.amount, reason: &body.reason, by: &who.name };
    adjust::add(&app, &path.operator, body.direction, request).await?;
    view(&app, &path).await
}

/// Remove an adjustment from an open month.
#[utoipa::path(
    delete, path = "/api/v1/adjustments/{id}", tag = "Statements", params(("id" = Uuid, Path, description = "The adjustment's id.")),
    security(("token" = ["admin", "billing"])), responses((status = 204, description = "It is removed.")),
)]
pub async fn remove_adjustment(State(app): State<App>, Path(id): Path<Uuid>) -> ApiResult<StatusCode> {
    adjust::remove(&app, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
