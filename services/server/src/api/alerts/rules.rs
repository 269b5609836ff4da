//! The alert rules.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;

use crate::alerts::rule::RuleSettings;
use crate::api::problem::{ApiResult, Problem};
use crate::app::App;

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
    let rules = app.store.alert_rules().await?.into_iter();
    Ok(Json(AlertRules { rows: rules.map(|(id, settings)| AlertRule { id, settings }).collect() }))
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
    settings.check(&*app.site().await?).map_err(Problem::unprocessable)?;
    let id = app.store.add_alert_rule(&settings).await?;
    app.new_rules.notify_one();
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
    settings.check(&*app.site().await?).map_err(Problem::unprocessable)?;
    app.store.change_alert_rule(id, &settings).await?;
    app.new_rules.notify_one();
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
    app.store.delete_alert_rule(id).await?;
    app.new_rules.notify_one();
    Ok(StatusCode::NO_CONTENT)
}
