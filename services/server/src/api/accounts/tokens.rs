//! API tokens.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use store::access::{Role, Token};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::api::problem::ApiResult;
use crate::app::{self, App};

#[derive(Serialize, ToSchema)]
pub struct Tokens {
    /// Those that work first, and the newest first.
    rows: Vec<Token>,
}

/// List the tokens.
#[utoipa::path(
    get, path = "/api/v1/tokens", tag = "Access", security(("token" = ["admin", "auditor"])),
    responses((status = 200, description = "Without their secrets, which are not kept.", body = Tokens)),
)]
pub async fn tokens(State(app): State<App>) -> ApiResult<Json<Tokens>> {
    Ok(Json(Tokens { rows: store::access::tokens(&mut *app.store.connection().await?).await? }))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewToken {
    /// What it is for.
    name: String,
    role: Role,
    /// Without it, the token works until it is revoked.
    #[schema(minimum = 1, maximum = 3650)]
    expires_in_days: Option<u16>,
}

#[derive(Serialize, ToSchema)]
pub struct MadeToken {
    #[serde(flatten)]
    about: Token,
    /// The secret. It cannot be shown again.
    token: String,
}

/// Make a token.
#[utoipa::path(
    post, path = "/api/v1/tokens", tag = "Access", request_body = NewToken, security(("token" = ["admin"])),
    responses((status = 201, description = "With its secret.", body = MadeToken)),
)]
pub async fn create_token(
    State(app): State<App>,
    Json(new): Json<NewToken>,
) -> ApiResult<(StatusCode, Json<MadeToken>)> {
    let request = app::create_token::Request::new(&new.name, new.role, new.expires_in_days)?;
    let (about, token) = app::create_token::run(&app.store, request).await?;
    Ok((StatusCode::CREATED, Json(MadeToken { about, token })))
}

/// Revoke a token.
#[utoipa::path(
    delete, path = "/api/v1/tokens/{id}", tag = "Access", params(("id" = Uuid, Path, description = "The token's id.")),
    security(("token" = ["admin"])), responses((status = 204, description = "It no longer works, for good.")),
)]
pub async fn revoke_token(State(app): State<App>, Path(id): Path<Uuid>) -> ApiResult<StatusCode> {
    store::access::revoke_token(&mut *app.store.connection().await?, id).await?;
    Ok(StatusCode::NO_CONTENT)
}
