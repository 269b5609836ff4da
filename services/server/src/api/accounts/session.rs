//! Signing in from a browser, and creating the first admin.

use std::time::Duration;

use axum::extract::State;
use axum::http::header::SET_COOKIE;
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use store::access::Principal;
use utoipa::ToSchema;

use crate::api::access::{COOKIE_NAME, session_of};
use crate::api::client::Visitor;
use crate::api::problem::{ApiResult, Problem};
use crate::app::sign_in::Session;
use crate::app::{self, App, Client};

pub type Cookie = [(HeaderName, String); 1];
type SignedIn = (Cookie, Json<Principal>);

/// `pair` is the name and the value, with the rule for other sites.
pub fn cookie(client: &Client, pair: &str, lifetime: Duration) -> Cookie {
    let secure = if client.is_https { "; Secure" } else { "" };
    [(SET_COOKIE, format!("{pair}; Path=/; Max-Age={}{secure}", lifetime.as_secs()))]
}

fn session_cookie(client: &Client, value: &str, lifetime: Duration) -> Cookie {
    cookie(client, &format!("{COOKIE_NAME}={value}; HttpOnly; SameSite=Strict"), lifetime)
}

pub fn cookie_for(client: &Client, session: &Session) -> Cookie {
    session_cookie(client, &session.secret, app::sign_in::LIFETIME)
}

fn signed_in(client: &Client, session: Option<Session>, refusal: &str) -> ApiResult<SignedIn> {
    let session = session.ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, refusal))?;
    Ok((cookie_for(client, &session), Json(session.holder)))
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
/// Sets a cookie that lasts 12 hours. After five wrong passwords, each further one has to wait: 429 says how long.
#[utoipa::path(
    post, path = "/api/v1/session", tag = "Signing in", security(()),
    responses((status = 200, description = "Signed in.", body = Principal)),
)]
pub async fn sign_in(
    State(app): State<App>,
    client: Client,
    Json(credentials): Json<Credentials>,
) -> ApiResult<SignedIn> {
    let session = app::sign_in::with_password(&app.store, &client, &credentials.name, credentials.password).await?;
    signed_in(&client, session, "the name or the password is wrong")
}

/// Sign out.
#[utoipa::path(
    delete, path = "/api/v1/session", tag = "Signing in", security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 204, description = "The cookie no longer works.")),
)]
pub async fn sign_out(State(app): State<App>, visitor: Visitor, headers: HeaderMap) -> ApiResult<(StatusCode, Cookie)> {
    if let Some(session) = session_of(&headers) {
        app::sign_in::end(&app.store, &session, &visitor.actor()).await?;
    }
    Ok((StatusCode::NO_CONTENT, session_cookie(&visitor.client, "", Duration::ZERO)))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PasswordChange {
    /// The present one.
    password: String,
    /// At least 10 characters.
    new_password: String,
}

/// Change one's own password.
///
/// It ends the user's other sign-ins.
#[utoipa::path(
    put, path = "/api/v1/session/password", tag = "Signing in", request_body = PasswordChange,
    security(("token" = ["admin", "billing", "noc", "auditor"])), responses((status = 204, description = "It is changed.")),
)]
pub async fn change_password(
    State(app): State<App>,
    Visitor { who, client }: Visitor,
    headers: HeaderMap,
    Json(change): Json<PasswordChange>,
) -> ApiResult<StatusCode> {
    let session = session_of(&headers);
    app::change_password::run(&app.store, &client, &who, session, change.password, change.new_password).await?;
    Ok(StatusCode::NO_CONTENT)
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
pub async fn sign_in_by_link(State(app): State<App>, client: Client, Json(link): Json<Link>) -> ApiResult<SignedIn> {
    let session = app::sign_in::with_link(&app.store, &client, &link.secret).await?;
    signed_in(&client, session, "this link is not valid; use the one that the running demo printed")
}

#[derive(Serialize, ToSchema)]
pub struct SetupState {
    /// There is no admin yet. The server printed a link for that when it started.
    needed: bool,
    /// Users can sign in through an OpenID Connect provider.
    provider: bool,
}

/// Say whether the first admin is still to be created.
#[utoipa::path(
    get, path = "/api/v1/setup", tag = "Signing in", security(()),
    responses((status = 200, description = "The state.", body = SetupState)),
)]
pub async fn setup_state(State(app): State<App>) -> ApiResult<Json<SetupState>> {
    let has_admin = store::access::has_admin(&mut *app.store.connection().await?).await?;
    Ok(Json(SetupState { needed: !has_admin, provider: app.deployment.provider.is_some() }))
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
pub async fn set_up(State(app): State<App>, client: Client, Json(setup): Json<Setup>) -> ApiResult<SignedIn> {
    let session = match app::create_first_admin::run(&app.store, &setup.secret, &setup.name, setup.password).await? {
        Some(admin) => {
            app::sign_in::start(&app.store, &client, admin.id, "Create the first admin, and sign in").await?
        }
        None => None,
    };
    let refusal = "this link is used or has expired, or the name is taken; while there is no admin, each start of the server prints a new link";
    signed_in(&client, session, refusal)
}
