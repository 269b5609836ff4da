//! Signing in through an OpenID Connect provider.

use std::time::Duration;

use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use serde::Deserialize;
use utoipa::IntoParams;

use super::session;
use crate::api::access::cookie_of;
use crate::api::problem::{ApiResult, Problem};
use crate::app::{App, Client, sign_in};
use crate::oidc::{Attempt, Provider};
use crate::secrets;

const COOKIE: &str = "trunkmeter_provider";
/// A user has this long to sign in at the provider.
const COOKIE_LIFETIME: Duration = Duration::from_secs(600);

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
    let provider = provider(&app)?;
    let (secret, _) = secrets::new_secret("")?;
    // The cookie is lax, because a strict one would not come back with the provider's redirect.
    let cookie = session::cookie(&client, &format!("{COOKIE}={secret}; HttpOnly; SameSite=Lax"), COOKIE_LIFETIME);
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
    let provider = provider(&app)?;
    let attempt = cookie_of(&headers, COOKIE).map(|secret| Attempt(secret.to_owned()));
    let Some(attempt) = attempt.filter(|attempt| Some(attempt.state()) == answer.state) else {
        return Ok(refused("expired"));
    };
    let Some(code) = answer.code else { return Ok(refused("denied")) };
    let person = match provider.person(attempt, code).await {
        Ok(person) => person,
        Err(error) => return Ok(failed(&error)),
    };
    Ok(match sign_in::with_provider(&app.store, &client, person).await? {
        Some(started) => (session::cookie_for(&client, &started), Redirect::to("/")).into_response(),
        None => refused("unknown_user"),
    })
}
