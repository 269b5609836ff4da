//! The people who sign in.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use store::access::{Role, SignIn, User, UserChange};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::api::problem::{ApiResult, Problem};
use crate::app::App;
use crate::secrets;

#[derive(Serialize, ToSchema)]
pub struct Users {
    /// By name.
    rows: Vec<User>,
}

/// List the users.
#[utoipa::path(
    get, path = "/api/v1/users", tag = "Access", security(("token" = ["admin", "auditor"])),
    responses((status = 200, description = "The disabled ones too.", body = Users)),
)]
pub async fn users(State(app): State<App>) -> ApiResult<Json<Users>> {
    Ok(Json(Users { rows: app.store.users().await? }))
}

fn of_a_person(role: Role) -> ApiResult<Role> {
    if role == Role::Probe {
        Err(Problem::unprocessable("role: only a token can have the role probe"))
    } else {
        Ok(role)
    }
}

async fn hashed(password: Option<String>) -> ApiResult<Option<String>> {
    let Some(password) = password else { return Ok(None) };
    secrets::check_password(&password).map_err(Problem::unprocessable)?;
    Ok(Some(secrets::hash_password(password).await?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewUser {
    /// For a user of the provider, the name that the provider gives: by default the e-mail address.
    name: String,
    role: Role,
    /// At least 10 characters. Without one, the user signs in through the OpenID Connect provider.
    password: Option<String>,
}

/// Add a user.
#[utoipa::path(
    post, path = "/api/v1/users", tag = "Access", request_body = NewUser, security(("token" = ["admin"])),
    responses((status = 201, description = "The user.", body = User)),
)]
pub async fn add_user(State(app): State<App>, Json(new): Json<NewUser>) -> ApiResult<(StatusCode, Json<User>)> {
    let (name, role) = (secrets::checked_name(&new.name).map_err(Problem::unprocessable)?, of_a_person(new.role)?);
    if new.password.is_none() && app.deployment.provider.is_none() {
        return Err(Problem::unprocessable("password: give one, because this server has no OpenID Connect provider"));
    }
    let hash = hashed(new.password).await?;
    let taken =
        || store::Error::Refused(format!("there is a user {} already; choose another name", cdr::text::quoted(&name)));
    app.store
        .create_user(&name, role, hash.as_deref().map_or(SignIn::Provider, SignIn::Password))
        .await?
        .ok_or_else(taken)?;
    Ok((StatusCode::CREATED, Json(app.store.user_named(&name).await?.ok_or_else(taken)?.0)))
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct UserOrder {
    role: Option<Role>,
    disabled: Option<bool>,
    password: Option<String>,
}

/// Change a user.
///
/// A new role counts at once. Disabling, or a new password, ends the user's sign-ins.
/// No user is deleted, so that a name in the log stays one person's. The only admin stays one.
#[utoipa::path(
    put, path = "/api/v1/users/{id}", tag = "Access", params(("id" = Uuid, Path, description = "The user's id.")),
    request_body = UserOrder, security(("token" = ["admin"])), responses((status = 200, description = "The user.", body = User)),
)]
pub async fn change_user(
    State(app): State<App>,
    Path(id): Path<Uuid>,
    Json(order): Json<UserOrder>,
) -> ApiResult<Json<User>> {
    let (role, hash) = (order.role.map(of_a_person).transpose()?, hashed(order.password).await?);
    let change = UserChange { role, disabled: order.disabled, password_hash: hash.as_deref(), spared_session: None };
    Ok(Json(app.store.change_user(id, &change).await?))
}
