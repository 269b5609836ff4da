//! Where alerts are sent. A channel makes the server connect to any host, so all of this is the admin's.

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::Serialize;
use serde_json::json;
use store::access::Principal;
use store::alerts::{Channel, ChannelState};
use utoipa::ToSchema;

use crate::alerts::channel::ChannelSettings;
use crate::api::problem::{ApiResult, Problem};
use crate::app::{App, edit_alert_channels};

#[derive(Serialize, ToSchema)]
pub struct AlertChannel {
    #[serde(flatten)]
    state: ChannelState,
    settings: ChannelSettings,
    has_secret: bool,
}

impl From<Channel<ChannelSettings>> for AlertChannel {
    fn from(Channel { state, mut settings }: Channel<ChannelSettings>) -> Self {
        Self { state, has_secret: settings.secret.take().is_some(), settings }
    }
}

#[derive(Serialize, ToSchema)]
pub struct AlertChannels {
    rows: Vec<AlertChannel>,
}

/// List the channels.
#[utoipa::path(
    get, path = "/api/v1/alert-channels", tag = "Alerts", security(("token" = ["admin"])),
    responses((status = 200, description = "The oldest first, without their secrets.", body = AlertChannels)),
)]
pub async fn alert_channels(State(app): State<App>) -> ApiResult<Json<AlertChannels>> {
    let channels = store::alerts::channels(&mut *app.store.connection().await?).await?;
    Ok(Json(AlertChannels { rows: channels.into_iter().map(Into::into).collect() }))
}

/// Add a channel.
///
/// It is told of every alert that fires or is resolved from now on.
#[utoipa::path(
    post, path = "/api/v1/alert-channels", tag = "Alerts", request_body = ChannelSettings, security(("token" = ["admin"])),
    responses((status = 201, description = "The channel.", body = AlertChannel)),
)]
pub async fn add_alert_channel(
    State(app): State<App>,
    Json(settings): Json<ChannelSettings>,
) -> ApiResult<(StatusCode, Json<AlertChannel>)> {
    Ok((StatusCode::CREATED, Json(edit_alert_channels::add(&app, settings).await?.into())))
}

/// Change a channel.
#[utoipa::path(
    put, path = "/api/v1/alert-channels/{id}", tag = "Alerts", params(("id" = i32, Path, description = "The channel's id.")),
    request_body = ChannelSettings, security(("token" = ["admin"])),
    responses((status = 200, description = "The channel.", body = AlertChannel)),
)]
pub async fn change_alert_channel(
    State(app): State<App>,
    Path(id): Path<i32>,
    Json(settings): Json<ChannelSettings>,
) -> ApiResult<Json<AlertChannel>> {
    Ok(Json(edit_alert_channels::change(&app, id, settings).await?.into()))
}

/// Delete a channel, and the messages that wait for it.
#[utoipa::path(
    delete, path = "/api/v1/alert-channels/{id}", tag = "Alerts", params(("id" = i32, Path, description = "The channel's id.")),
    security(("token" = ["admin"])), responses((status = 204, description = "It is deleted.")),
)]
pub async fn delete_alert_channel(State(app): State<App>, Path(id): Path<i32>) -> ApiResult<StatusCode> {
    edit_alert_channels::delete(&app, id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Send a test message.
///
/// It is tried once, and a failure is answered with 502 and its cause.
#[utoipa::path(
    post, path = "/api/v1/alert-channels/{id}/test", tag = "Alerts", params(("id" = i32, Path, description = "The channel's id.")),
    security(("token" = ["admin"])), responses((status = 204, description = "The channel took it.")),
)]
pub async fn test_alert_channel(
    State(app): State<App>,
    Extension(user): Extension<Principal>,
    Path(id): Path<i32>,
) -> ApiResult<StatusCode> {
    let channel = edit_alert_channels::get(&app, id).await?.settings;
    let site = app.site().await?;
    let summary = format!("{} is testing this channel. Nothing is wrong.", user.name);
    let alert = json!({ "rule_name": "trunkmeter", "subject": channel.name, "summary": summary, "page": "/alerts" });
    let sent = channel.send(json!({ "status": "test", "alert": alert }), &site).await;
    sent.map(|()| StatusCode::NO_CONTENT).map_err(|error| Problem::new(StatusCode::BAD_GATEWAY, error))
}
