//! Who sees whole numbers, and for how long things are kept.

use axum::Json;
use axum::extract::State;
use cdr::numbers::Mask;
use model::retention::{DayRun, Retention};
use serde::Serialize;
use store::access::Masks;
use utoipa::ToSchema;

use crate::api::problem::{ApiResult, Problem};
use crate::app::App;

/// Get the masks.
#[utoipa::path(
    get, path = "/api/v1/masks", tag = "Access", security(("token" = ["admin", "auditor"])),
    responses((status = 200, description = "For each role.", body = Masks)),
)]
pub async fn masks(State(app): State<App>) -> ApiResult<Json<Masks>> {
    Ok(Json(store::access::masks(&mut *app.store.connection().await?).await?))
}

/// Set the masks.
///
/// They count at once, for users and tokens, in every answer, ladder and export. What is stored stays whole.
#[utoipa::path(
    put, path = "/api/v1/masks", tag = "Access", request_body = Masks, security(("token" = ["admin"])),
    responses((status = 200, description = "As they now are.", body = Masks)),
)]
pub async fn set_masks(State(app): State<App>, Json(masks): Json<Masks>) -> ApiResult<Json<Masks>> {
    if [masks.admin, masks.billing, masks.noc, masks.auditor].iter().any(|&digits| digits > Mask::MAX_DIGITS) {
        return Err(Problem::unprocessable(format!("a mask hides from 0 to {} digits", Mask::MAX_DIGITS)));
    }
    store::access::set_masks(&mut *app.store.connection().await?, &masks).await?;
    Ok(Json(masks))
}

#[derive(Serialize, ToSchema)]
pub struct RetentionView {
    settings: Retention,
    /// The days that are old enough. Those that nothing holds go within minutes.
    due: Vec<DayRun>,
    expired: Vec<DayRun>,
}

async fn view(app: &App, settings: Retention) -> ApiResult<Json<RetentionView>> {
    settings.check().map_err(Problem::unprocessable)?;
    let due = crate::app::expire::plan(&app.store, &settings, crate::now()).await?;
    Ok(Json(RetentionView { settings, due, expired: crate::app::expire::expired(&app.store).await? }))
}

/// Get the retention.
#[utoipa::path(
    get, path = "/api/v1/retention", tag = "Access", security(("token" = ["admin", "auditor"])),
    responses((status = 200, description = "With what it has taken, and what it has to leave.", body = RetentionView)),
)]
pub async fn retention(State(app): State<App>) -> ApiResult<Json<RetentionView>> {
    view(&app, store::retention::settings(&mut *app.store.connection().await?).await?).await
}

/// See what a retention would delete.
#[utoipa::path(
    post, path = "/api/v1/retention/preview", tag = "Access", request_body = Retention, security(("token" = ["admin"])),
    responses((status = 200, description = "Nothing is changed.", body = RetentionView)),
)]
pub async fn preview_retention(
    State(app): State<App>,
    Json(settings): Json<Retention>,
) -> ApiResult<Json<RetentionView>> {
    view(&app, settings).await
}

/// Set the retention.
///
/// What it deletes cannot be brought back. It takes nothing from an open month or from a dispute that is not settled.
#[utoipa::path(
    put, path = "/api/v1/retention", tag = "Access", request_body = Retention, security(("token" = ["admin"])),
    responses((status = 200, description = "As it now is.", body = RetentionView)),
)]
pub async fn set_retention(State(app): State<App>, Json(settings): Json<Retention>) -> ApiResult<Json<RetentionView>> {
    let view = view(&app, settings).await?;
    crate::app::expire::change_settings(&app.store, &settings).await?;
    app.new_chores.notify_one();
    Ok(view)
}
