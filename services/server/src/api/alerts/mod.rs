//! Alerts, and silences.

mod channels;
mod rules;

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::Serialize;
use store::access::Principal;
use store::alerts::{Alert, NewSilence, Silence};
use utoipa::ToSchema;
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::App;
use super::problem::ApiResult;
use super::range::Range;
use crate::app::silence_alerts;

pub fn routes() -> OpenApiRouter<App> {
    OpenApiRouter::new()
        .routes(routes!(alerts))
        .routes(routes!(acknowledge))
        .routes(routes!(silences, add_silence))
        .routes(routes!(end_silence))
        .routes(routes!(rules::alert_rules, rules::add_alert_rule))
        .routes(routes!(rules::change_alert_rule, rules::delete_alert_rule))
        .routes(routes!(channels::alert_channels, channels::add_alert_channel))
        .routes(routes!(channels::change_alert_channel, channels::delete_alert_channel))
        .routes(routes!(channels::test_alert_channel))
}

#[derive(Serialize, ToSchema)]
pub struct AlertList {
    /// At most 1,500: the open ones, and then the resolved ones, each kind with its latest first.
    rows: Vec<Alert>,
}

/// List the alerts.
///
/// The open ones are listed whatever the range.
#[utoipa::path(
    get, path = "/api/v1/alerts", tag = "Alerts", params(Range), security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "Those that are open, or touch the range.", body = AlertList)),
)]
async fn alerts(State(app): State<App>, Query(range): Query<Range>) -> ApiResult<Json<AlertList>> {
    let period = range.period(app.site().await?.timezone())?;
    let rows = store::alerts::list(&mut *app.store.connection().await?, &period, crate::now()).await?;
    Ok(Json(AlertList { rows }))
}

/// Acknowledge an alert.
///
/// This tells the others who is seeing to it. It stays open until its condition is gone.
#[utoipa::path(
    post, path = "/api/v1/alerts/{id}/acknowledgement", tag = "Alerts", params(("id" = i64, Path, description = "The alert's id.")),
    security(("token" = ["admin", "noc"])), responses((status = 204, description = "It is acknowledged.")),
)]
async fn acknowledge(
    State(app): State<App>,
    Extension(user): Extension<Principal>,
    Path(id): Path<i64>,
) -> ApiResult<StatusCode> {
    store::alerts::acknowledge(&mut *app.store.connection().await?, id, &user.name).await?;
    Ok(StatusCode::NO_CONTENT)
}

#[derive(Serialize, ToSchema)]
pub struct SilenceList {
    rows: Vec<Silence>,
}

/// List the silences.
#[utoipa::path(
    get, path = "/api/v1/silences", tag = "Alerts", security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "Those that have not ended.", body = SilenceList)),
)]
async fn silences(State(app): State<App>) -> ApiResult<Json<SilenceList>> {
    Ok(Json(SilenceList { rows: store::alerts::silences(&mut *app.store.connection().await?).await? }))
}

/// Silence alerts.
///
/// They are still listed, but are not announced. One that is still open when the silence ends is announced then.
#[utoipa::path(
    post, path = "/api/v1/silences", tag = "Alerts", request_body = NewSilence, security(("token" = ["admin", "noc"])),
    responses((status = 201, description = "The silence.", body = Silence)),
)]
async fn add_silence(
    State(app): State<App>,
    Extension(user): Extension<Principal>,
    Json(new): Json<NewSilence>,
) -> ApiResult<(StatusCode, Json<Silence>)> {
    Ok((StatusCode::CREATED, Json(silence_alerts::begin(&app, &new, &user.name).await?)))
}

/// End a silence.
#[utoipa::path(
    delete, path = "/api/v1/silences/{id}", tag = "Alerts", params(("id" = i32, Path, description = "The silence's id.")),
    security(("token" = ["admin", "noc"])), responses((status = 204, description = "It has ended.")),
)]
async fn end_silence(State(app): State<App>, Path(id): Path<i32>) -> ApiResult<StatusCode> {
    silence_alerts::end(&app, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
