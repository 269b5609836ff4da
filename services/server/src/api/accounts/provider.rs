//! Signing in through an OpenID Connect provider.

use std::time::Duration;

use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use serde::Deserialize;
use store::audit::{AuditEntry, LogKind, LogOutcome};
use utoipa::IntoParams;

use super::session;
use crate::api::access::cookie_of;
use crate::api::client::Client;
use crate::api::problem::{ApiResult, Problem};
use crate::app::App;
use crate::oidc::{Attempt, Provider};
use crate::secrets;

const COOKIE: &str = "trunkmeter_provider";
const PATIENCE: Duration = Duration::from_secs(600);
const ACTION: &str = "Sign in through the provider";

fn provider(app: &App) -> ApiResult<Provider> {
    let missing = || Problem::new(StatusCode::NOT_FOUND, "this server has no provider; see --oidc-issuer");
    app.deployment.provider.clone().ok_or_else(missing)
}

/// The sign-in page has the words for each reason.
fn refused(reason: &str) -> Response {
    Redirect::to(&format!("/sign-in?refused={reason}")).into_response()
}

fn failed(error: &anyhow::Error) -> Response {
    tracing::warn!("A sign-in through the provider has failed: {}", cdr::text::printable(&format!("{error:#}")));
    refused("provider")
}

/// Go to the provider.
#[utoipa::path(
    get, path = "/api/v1/session/provider", tag = "Signing in", security(()),
    responses((status = 303, description = "To the provider's sign-in page.")),
)]
pub async fn go_to_provider(State(app): State<App>, client: Client) -> ApiResult<Response> {
    let (provider, (secret, _)) = (provider(&app)?, secrets::new_secret("")?);
    // It has to come back with the provider's redirect, which a strict one would not.
    let cookie = session::cookie(&client, &format!("{COOKIE}={secret}; HttpOnly; SameSite=Lax"), PATIENCE);
    Ok(match provider.sign_in_page(Attempt(secret)).await {
        Ok(url) => (cookie, Redirect::to(&url)).into_response(),
        Err(error) => failed(&error),
    })
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Return {
    code: Option<String>,
    state: Option<String>,
}

/// Return from the provider.
///
/// This is the redirect URI to register there.
#[utoipa::path(
    get, path = "/api/v1/session/provider/callback", tag = "Signing in", params(Return), security(()),
    responses((status = 303, description = "To the dashboard, or to `/sign-in?refused=` with `expired`, `denied`, `provider` or `unknown_user`.")),
)]
pub async fn return_from_provider(
    State(app): State<App>,
    client: Client,
    headers: HeaderMap,
    Query(answer): Query<Return>,
) -> ApiResult<Response> {
    let (provider, attempt) = (provider(&app)?, cookie_of(&headers, COOKIE).map(|secret| Attempt(secret.to_owned())));
    let Some(attempt) = attempt.filter(|attempt| Some(attempt.state()) == answer.state) else {
        return Ok(refused("expired"));
    };
    let Some(code) = answer.code else { return Ok(refused("denied")) };
    let person = match provider.person(attempt, code).await {
        Ok(person) => person,
        Err(error) => return Ok(failed(&error)),
    };
    let user = app.store.user_of_provider(&person.subject, person.name.as_deref()).await?;
    if let Some((cookie, _)) = session::start(&app, &client, user, ACTION).await? {
        return Ok((cookie, Redirect::to("/")).into_response());
    }
    let entry = client.actor(&person.name.unwrap_or(person.subject), None).does(LogKind::SignIn, ACTION, "session");
    crate::app::audit::log(&app.store, &AuditEntry { outcome: LogOutcome::Refused, ..entry }).await?;
    Ok(refused("unknown_user"))
}
