//! The people who sign in.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use store::access::{Role, User};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::api::problem::ApiResult;
use crate::app::change_user::Change;
use crate::app::{self, App};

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
    Ok(Json(Users { rows: store::access::users(&mut *app.store.connection().await?).await? }))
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
    Ok((StatusCode::CREATED, Json(app::add_user::run(&app, &new.name, new.role, new.password).await?)))
}

/// What is left out stays as it is.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = UserOrder)]
pub struct UserRequest {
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
    request_body = UserRequest, security(("token" = ["admin"])), responses((status = 200, description = "The user.", body = User)),
)]
pub async fn change_user(
    State(app): State<App>,
    Path(id): Path<Uuid>,
    Json(request): Json<UserRequest>,
) -> ApiResult<Json<User>> {
    let UserRequest { role, disabled, password } = request;
    let change = Change { role, disabled, password, kept_session: None };
    Ok(Json(app::change_user::run(&app.store, id, change).await?))
}
