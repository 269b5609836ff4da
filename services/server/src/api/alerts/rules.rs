//! The alert rules.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::Serialize;
use store::alerts::Rule;
use utoipa::ToSchema;

use crate::alerts::rule::RuleSettings;
use crate::api::problem::ApiResult;
use crate::app::{App, edit_alert_rules};

#[derive(Serialize, ToSchema)]
pub struct AlertRule {
    id: i32,
    settings: RuleSettings,
}

#[derive(Serialize, ToSchema)]
pub struct AlertRules {
    rows: Vec<AlertRule>,
}

/// List the alert rules.
#[utoipa::path(
    get, path = "/api/v1/alert-rules", tag = "Alerts", security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "The oldest first.", body = AlertRules)),
)]
pub async fn alert_rules(State(app): State<App>) -> ApiResult<Json<AlertRules>> {
    let rules = store::alerts::rules(&mut *app.store.connection().await?).await?;
    Ok(Json(AlertRules { rows: rules.into_iter().map(|Rule { id, settings }| AlertRule { id, settings }).collect() }))
}

/// Add an alert rule.
#[utoipa::path(
    post, path = "/api/v1/alert-rules", tag = "Alerts", request_body = RuleSettings, security(("token" = ["admin", "noc"])),
    responses((status = 201, description = "The rule.", body = AlertRule)),
)]
pub async fn add_alert_rule(
    State(app): State<App>,
    Json(settings): Json<RuleSettings>,
) -> ApiResult<(StatusCode, Json<AlertRule>)> {
    let id = edit_alert_rules::add(&app, &settings).await?;
    Ok((StatusCode::CREATED, Json(AlertRule { id, settings })))
}

/// Change an alert rule.
#[utoipa::path(
    put, path = "/api/v1/alert-rules/{id}", tag = "Alerts", params(("id" = i32, Path, description = "The rule's id.")),
    request_body = RuleSettings, security(("token" = ["admin", "noc"])),
    responses((status = 200, description = "The rule.", body = AlertRule)),
)]
pub async fn change_alert_rule(
    State(app): State<App>,
    Path(id): Path<i32>,
    Json(settings): Json<RuleSettings>,
) -> ApiResult<Json<AlertRule>> {
    edit_alert_rules::change(&app, id, &settings).await?;
    Ok(Json(AlertRule { id, settings }))
}

/// Delete an alert rule.
///
/// Its open alerts are resolved, and its past ones stay.
#[utoipa::path(
    delete, path = "/api/v1/alert-rules/{id}", tag = "Alerts", params(("id" = i32, Path, description = "The rule's id.")),
    security(("token" = ["admin", "noc"])), responses((status = 204, description = "It is deleted.")),
)]
pub async fn delete_alert_rule(State(app): State<App>, Path(id): Path<i32>) -> ApiResult<StatusCode> {
    edit_alert_rules::delete(&app, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
