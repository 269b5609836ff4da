//! Signing in from a browser, and creating the first admin.

use std::time::Duration;

use axum::extract::State;
use axum::http::header::SET_COOKIE;
use axum::http::{HeaderMap, HeaderName, StatusCode};
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use store::access::{Principal, UserChange};
use store::audit::{AuditEntry, LogKind, LogOutcome};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::api::access::{COOKIE_NAME, session_of};
use crate::api::client::{Client, Visitor};
use crate::api::problem::{ApiResult, Problem};
use crate::app::App;
use crate::secrets;

const LIFETIME: Duration = Duration::from_secs(12 * 3600);
const WITH_PASSWORD: &str = "Sign in with a password";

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

/// `None` if there is no such user, or a disabled one.
pub async fn start(app: &App, client: &Client, user: Option<Uuid>, action: &str) -> ApiResult<Option<SignedIn>> {
    let Some(user) = user else { return Ok(None) };
    let (secret, hash) = secrets::new_secret("")?;
    app.store.create_session(&hash, user, LIFETIME).await?;
    let Some(who) = app.store.holder_of_session(&hash).await? else { return Ok(None) };
    crate::app::audit::log(
        &app.store,
        &client.actor(&who.name, Some(who.role)).does(LogKind::SignIn, action, "session"),
    )
    .await?;
    Ok(Some((session_cookie(client, &secret, LIFETIME), Json(who))))
}

fn or_refused(signed_in: Option<SignedIn>, why: &str) -> ApiResult<SignedIn> {
    signed_in.ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, why))
}

/// The user whose password this is, and the name as it is stored if there is such a user at all.
async fn try_password(
    app: &App,
    client: &Client,
    name: &str,
    password: String,
) -> ApiResult<(Option<Uuid>, Option<String>)> {
    if let Some(wait) = app.store.attempt_sign_in(name, &client.network()).await? {
        return Err(Problem::throttled(wait));
    }
    let (user, hash) = app.store.user_named(name).await?.unzip();
    let is_right = secrets::is_password(password, hash.flatten()).await?;
    let id = user.as_ref().filter(|user| is_right && !user.disabled).map(|user| user.id);
    if id.is_some() {
        app.store.pass_sign_in(name, &client.network()).await?;
    }
    Ok((id, user.map(|user| user.name)))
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
    let (user, name) = try_password(&app, &client, credentials.name.trim(), credentials.password).await?;
    if user.is_none() {
        // An unknown name may be a password in the wrong field.
        let entry = client.actor(name.as_deref().unwrap_or("(unknown name)"), None).does(
            LogKind::SignIn,
            WITH_PASSWORD,
            "session",
        );
        crate::app::audit::log(&app.store, &AuditEntry { outcome: LogOutcome::Refused, ..entry }).await?;
    }
    or_refused(start(&app, &client, user, WITH_PASSWORD).await?, "the name or the password is wrong")
}

/// Sign out.
#[utoipa::path(
    delete, path = "/api/v1/session", tag = "Signing in", security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 204, description = "The cookie no longer works.")),
)]
pub async fn sign_out(State(app): State<App>, visitor: Visitor, headers: HeaderMap) -> ApiResult<(StatusCode, Cookie)> {
    if let Some(session) = session_of(&headers) {
        app.store.end_session(&session).await?;
        crate::app::audit::log(&app.store, &visitor.actor().does(LogKind::SignIn, "Sign out", "session")).await?;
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
    let id = who.user.ok_or_else(|| Problem::unprocessable("a token has no password"))?;
    secrets::check_password(&change.new_password).map_err(Problem::unprocessable)?;
    if try_password(&app, &client, &who.name, change.password).await?.0 != Some(id) {
        return Err(Problem::new(StatusCode::CONFLICT, "the present password is wrong, or you sign in without one"));
    }
    let hash = secrets::hash_password(change.new_password).await?;
    let change =
        UserChange { password_hash: Some(&hash), spared_session: session_of(&headers), ..UserChange::default() };
    app.store.change_user(id, &change).await?;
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
    let user = app.store.user_of_link(&secrets::hash_of(&link.secret)).await?;
    let signed_in = start(&app, &client, user, "Sign in with a link").await?;
    or_refused(signed_in, "this link is not valid; use the one that the running demo printed")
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
    Ok(Json(SetupState { needed: !app.store.has_admin().await?, provider: app.deployment.provider.is_some() }))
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
    let name = secrets::checked_name(&setup.name).map_err(Problem::unprocessable)?;
    secrets::check_password(&setup.password).map_err(Problem::unprocessable)?;
    let hash = secrets::hash_password(setup.password).await?;
    let user = app.store.create_first_admin(&secrets::hash_of(&setup.secret), &name, &hash).await?;
    let refusal = "this link is used or has expired, or the name is taken; while there is no admin, each start of the server prints a new link";
    or_refused(start(&app, &client, user, "Create the first admin, and sign in").await?, refusal)
}
