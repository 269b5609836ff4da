//! The jobs that change what calls are priced by: a deck, a withdrawal, and a closed month that is priced again.

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use cdr::Direction;
use serde::{Deserialize, Serialize};
use store::access::Principal;
use store::jobs::{Job, JobState};
use utoipa::ToSchema;
use uuid::Uuid;

use super::AgreementPath;
use crate::api::problem::{ApiResult, Problem};
use crate::app::read_deck::{self, DeckRequest, DeckResult};
use crate::app::reprice_month::{self, RepricingRequest};
use crate::app::{App, withdraw_version};

const KINDS: [&str; 3] = [read_deck::KIND, withdraw_version::KIND, reprice_month::KIND];

#[derive(Serialize, ToSchema)]
pub struct DeckJob {
    id: Uuid,
    state: JobState,
    /// From 0 to 1.
    progress: f64,
    /// Once it is done, whether the deck was taken or refused.
    result: Option<DeckResult>,
    /// Why the job itself failed.
    error: Option<String>,
}

impl From<Job> for DeckJob {
    fn from(Job { id, state, progress, result, error, .. }: Job) -> Self {
        Self { id, state, progress, result: result.and_then(|result| serde_json::from_value(result).ok()), error }
    }
}

/// Preview a deck, or put it into force.
///
/// It is read in the background. A version that is back-dated re-rates the open months.
#[utoipa::path(
    post, path = "/api/v1/agreements/{operator}/{direction}/decks", tag = "Tariffs", params(AgreementPath), request_body = DeckRequest,
    security(("token" = ["admin", "billing"])),
    responses((status = 202, description = "Follow it at /api/v1/decks/{id}.", body = DeckJob)),
)]
pub async fn read_deck(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<AgreementPath>,
    Json(request): Json<DeckRequest>,
) -> ApiResult<(StatusCode, Json<DeckJob>)> {
    let job = read_deck::start(&app, path.find(&app).await?, request, &who.name).await?;
    Ok((StatusCode::ACCEPTED, Json(job.into())))
}

/// Follow a deck, a withdrawal or a repricing.
#[utoipa::path(
    get, path = "/api/v1/decks/{id}", tag = "Tariffs", params(("id" = Uuid, Path, description = "The job's id.")),
    security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "Its progress, and in the end its result.", body = DeckJob)),
)]
pub async fn deck_state(State(app): State<App>, Path(id): Path<Uuid>) -> ApiResult<Json<DeckJob>> {
    let job =
        store::jobs::find(&mut *app.store.connection().await?, id).await?.filter(|job| KINDS.contains(&&*job.kind));
    job.map(|job| Json(job.into()))
        .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, format!("no deck is read under the id {id}")))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WithdrawalRequest {
    /// True withdraws it, for good. False only shows what would change.
    #[serde(default)]
    apply: bool,
}

/// Withdraw a version of a tariff, or preview that.
///
/// The open months are then priced as if it had never been. The withdrawal is itself a version, without prices.
#[utoipa::path(
    post, path = "/api/v1/agreements/{operator}/{direction}/tariffs/{version}/withdrawal", tag = "Tariffs",
    params(AgreementPath, ("version" = i32, Path, description = "The version's number.")), request_body = WithdrawalRequest,
    security(("token" = ["admin", "billing"])),
    responses((status = 202, description = "Follow it at /api/v1/decks/{id}.", body = DeckJob)),
)]
pub async fn withdraw_version(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path((operator, direction, version)): Path<(String, Direction, i32)>,
    Json(request): Json<WithdrawalRequest>,
) -> ApiResult<(StatusCode, Json<DeckJob>)> {
    let agreement = AgreementPath { operator, direction }.find(&app).await?;
    let job = withdraw_version::start(&app, agreement, version, request.apply, &who.name).await?;
    Ok((StatusCode::ACCEPTED, Json(job.into())))
}

/// Price a closed month again, or preview that.
///
/// What was issued stays. Each call's difference under today's tariff becomes a correction, so doing it twice adds nothing.
#[utoipa::path(
    post, path = "/api/v1/agreements/{operator}/{direction}/repricings", tag = "Tariffs", params(AgreementPath), request_body = RepricingRequest,
    security(("token" = ["admin", "billing"])),
    responses((status = 202, description = "Follow it at /api/v1/decks/{id}.", body = DeckJob)),
)]
pub async fn reprice_month(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<AgreementPath>,
    Json(request): Json<RepricingRequest>,
) -> ApiResult<(StatusCode, Json<DeckJob>)> {
    let job = reprice_month::start(&app, path.find(&app).await?, request, &who.name).await?;
    Ok((StatusCode::ACCEPTED, Json(job.into())))
}
