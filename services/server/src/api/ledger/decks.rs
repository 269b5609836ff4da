//! Previewing a deck, and putting it into force.

use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::Serialize;
use store::access::Principal;
use store::jobs::{Job, JobState};
use utoipa::ToSchema;
use uuid::Uuid;

use super::AgreementPath;
use crate::api::problem::{ApiResult, Problem};
use crate::app::App;
use crate::app::read_deck::{self, DeckRequest, DeckResult};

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

/// Follow the reading of a deck.
#[utoipa::path(
    get, path = "/api/v1/decks/{id}", tag = "Tariffs", params(("id" = Uuid, Path, description = "The job's id.")),
    security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "Its progress, and in the end its result.", body = DeckJob)),
)]
pub async fn deck_state(State(app): State<App>, Path(id): Path<Uuid>) -> ApiResult<Json<DeckJob>> {
    let job =
        store::jobs::find(&mut *app.store.connection().await?, id).await?.filter(|job| job.kind == read_deck::KIND);
    job.map(|job| Json(job.into()))
        .ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, format!("no deck is read under the id {id}")))
}
