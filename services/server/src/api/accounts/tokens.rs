//! API tokens.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use store::access::{Role, Token};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::api::problem::{ApiResult, Problem};
use crate::app::App;
use crate::secrets;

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
    Ok(Json(Tokens { rows: app.store.tokens().await? }))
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
    let name = secrets::checked_name(&new.name).map_err(Problem::unprocessable)?;
    let expires_at = new.expires_in_days.map(secrets::expiry).transpose().map_err(Problem::unprocessable)?;
    let (token, hash) = secrets::new_secret(secrets::TOKEN_PREFIX)?;
    let about = app.store.create_token(&hash, &name, new.role, expires_at).await?;
    Ok((StatusCode::CREATED, Json(MadeToken { about, token })))
}

/// Revoke a token.
#[utoipa::path(
    delete, path = "/api/v1/tokens/{id}", tag = "Access", params(("id" = Uuid, Path, description = "The token's id.")),
    security(("token" = ["admin"])), responses((status = 204, description = "It no longer works, for good.")),
)]
pub async fn revoke_token(State(app): State<App>, Path(id): Path<Uuid>) -> ApiResult<StatusCode> {
    app.store.revoke_token(id).await?;
    Ok(StatusCode::NO_CONTENT)
}
