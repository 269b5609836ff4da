//! Signing in from a browser, and creating the first admin.

use std::time::Duration;

use axum::extract::State;
use axum::http::header::{ORIGIN, SET_COOKIE};
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use store::accounts::Principal;
use utoipa::ToSchema;
use uuid::Uuid;

use super::App;
use super::access::{COOKIE_NAME, session_of};
use super::problem::{Answer, Problem};
use crate::secrets;

const LIFETIME: Duration = Duration::from_secs(12 * 3600);

type Cookie = [(HeaderName, String); 1];
type SignedIn = (Cookie, Json<Principal>);

fn cookie(request: &HeaderMap, value: &str, lifetime: Duration) -> Cookie {
    // Behind a proxy with TLS, the page's origin is the only sign of it.
    let secure = if request.get(ORIGIN).is_some_and(|origin| origin.as_bytes().starts_with(b"https:")) {
        "; Secure"
    } else {
        ""
    };
    [(
        SET_COOKIE,
        format!("{COOKIE_NAME}={value}; Path=/; Max-Age={}; HttpOnly; SameSite=Strict{secure}", lifetime.as_secs()),
    )]
}

/// Signs `user` in, or refuses with `otherwise`.
async fn start(app: &App, request: &HeaderMap, user: Option<Uuid>, otherwise: &str) -> Answer<SignedIn> {
    let refusal = || Problem::new(StatusCode::UNAUTHORIZED, otherwise);
    let (secret, hash) = secrets::new_secret("")?;
    app.store.create_session(&hash, user.ok_or_else(refusal)?, LIFETIME).await?;
    Ok((cookie(request, &secret, LIFETIME), Json(app.store.holder_of_session(&hash).await?.ok_or_else(refusal)?)))
}

/// Say who is signed in.
#[utoipa::path(
    get, path = "/api/v1/session", tag = "Signing in", security(("token" = ["admin", "billing", "noc", "auditor", "probe"])),
    responses((status = 200, description = "The user, or the token's name.", body = Principal)),
)]
pub async fn current(Extension(principal): Extension<Principal>) -> Json<Principal> {
    Json(principal)
}

#[derive(Deserialize, ToSchema)]
pub struct Credentials {
    name: String,
    password: String,
}

/// Sign in with a password.
///
/// Sets a cookie that lasts 12 hours.
#[utoipa::path(
    post, path = "/api/v1/session", tag = "Signing in", security(()),
    responses((status = 200, description = "Signed in.", body = Principal)),
)]
pub async fn sign_in(
    State(app): State<App>,
    headers: HeaderMap,
    Json(credentials): Json<Credentials>,
) -> Answer<SignedIn> {
    let (user, hash) = app.store.password_of(credentials.name.trim()).await?.unzip();
    let is_right = secrets::is_password(credentials.password, hash).await?;
    start(&app, &headers, user.filter(|_| is_right), "the name or the password is wrong").await
}

/// Sign out.
#[utoipa::path(
    delete, path = "/api/v1/session", tag = "Signing in", security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 204, description = "The cookie no longer works.")),
)]
pub async fn sign_out(State(app): State<App>, headers: HeaderMap) -> Answer<(StatusCode, Cookie)> {
    if let Some(session) = session_of(&headers) {
        app.store.end_session(&session).await?;
    }
    Ok((StatusCode::NO_CONTENT, cookie(&headers, "", Duration::ZERO)))
}

#[derive(Deserialize, ToSchema)]
pub struct Link {
    /// What follows the `#` in the link.
    secret: String,
}

/// Sign in with the link that the demo prints.
#[utoipa::path(
    post, path = "/api/v1/session/link", tag = "Signing in", security(()),
    responses((status = 200, description = "Signed in.", body = Principal)),
)]
pub async fn sign_in_by_link(State(app): State<App>, headers: HeaderMap, Json(link): Json<Link>) -> Answer<SignedIn> {
    let user = app.store.user_of_link(&secrets::hash_of(&link.secret)).await?;
    start(&app, &headers, user, "this link is not valid; use the one that the running demo printed").await
}

#[derive(Serialize, ToSchema)]
pub struct SetupState {
    /// There is no admin yet. The server printed a link for that when it started.
    needed: bool,
}

/// Say whether the first admin is still to be created.
#[utoipa::path(
    get, path = "/api/v1/setup", tag = "Signing in", security(()),
    responses((status = 200, description = "The state.", body = SetupState)),
)]
pub async fn setup_state(State(app): State<App>) -> Answer<Json<SetupState>> {
    Ok(Json(SetupState { needed: !app.store.has_admin().await? }))
}

#[derive(Deserialize, ToSchema)]
pub struct Setup {
    /// What follows the `#` in the link.
    secret: String,
    name: String,
    /// At least 10 characters.
    password: String,
}

/// Create the first admin, and sign in.
#[utoipa::path(
    post, path = "/api/v1/setup", tag = "Signing in", security(()),
    responses((status = 200, description = "Signed in as the new admin.", body = Principal)),
)]
pub async fn set_up(State(app): State<App>, headers: HeaderMap, Json(setup): Json<Setup>) -> Answer<SignedIn> {
    let name = secrets::checked_name(&setup.name).map_err(Problem::unprocessable)?;
    secrets::check_password(&setup.password).map_err(Problem::unprocessable)?;
    let hash = secrets::hash_password(setup.password).await?;
    let user = app.store.create_first_admin(&secrets::hash_of(&setup.secret), &name, &hash).await?;
    let refusal = "this link is used or has expired, or the name is taken; while there is no admin, each start of the server prints a new link";
    start(&app, &headers, user, refusal).await
}
