//! The prices of stored calls, and the calls that have none.

use axum::Json;
use axum::extract::{Path, Query, State};
use billing::Month;
use billing::ledger::Rerating;
use billing::statement::UnratedGroup;
use cdr::Direction;
use serde::{Deserialize, Serialize};
use store::ledger::{queue, reratings};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use crate::api::calls::{self, CallPage, Paging};
use crate::api::problem::ApiResult;
use crate::api::range::given;
use crate::app::explain_price::{self, Explanation};
use crate::app::{App, list_unrated};

#[derive(Serialize, ToSchema)]
pub struct RatingState {
    /// Calls that have just come, and are priced within seconds.
    queued_calls: i64,
    reratings: Vec<Rerating>,
}

/// Follow the rating.
#[utoipa::path(
    get, path = "/api/v1/rating", tag = "Statements", security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "What waits to be priced.", body = RatingState)),
)]
pub async fn rating_state(State(app): State<App>) -> ApiResult<Json<RatingState>> {
    let snapshot = &mut *app.store.snapshot().await?;
    let queued_calls = queue::count(snapshot, None).await?;
    Ok(Json(RatingState { queued_calls, reratings: reratings::list(snapshot, None).await? }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Scope {
    /// The partner's code. Unknown peers' calls are listed whichever it is.
    operator: Option<String>,
    month: Option<Month>,
}

#[derive(Serialize, ToSchema)]
pub struct UnratedList {
    rows: Vec<UnratedGroup>,
}

/// List the answered calls that have no price, by what is missing.
///
/// They are on no statement. Each is priced as soon as what it lacks is there.
#[utoipa::path(
    get, path = "/api/v1/unrated", tag = "Statements", params(Scope), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The largest groups first.", body = UnratedList)),
)]
pub async fn unrated(State(app): State<App>, Query(scope): Query<Scope>) -> ApiResult<Json<UnratedList>> {
    Ok(Json(UnratedList { rows: list_unrated::groups(&app, given(scope.operator).as_deref(), scope.month).await? }))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Group {
    /// The partner's code.
    operator: String,
    direction: Direction,
    month: Option<Month>,
    /// As a group of the kind `unrated` writes it.
    lacks: Option<String>,
}

/// List the calls that no row of a tariff prices.
#[utoipa::path(
    get, path = "/api/v1/unrated/calls", tag = "Statements", params(Group, Paging), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The oldest first.", body = CallPage)),
)]
pub async fn unrated_calls(
    State(app): State<App>,
    Query(group): Query<Group>,
    Query(paging): Query<Paging>,
) -> ApiResult<Json<CallPage>> {
    let (after, limit) = paging.resolve()?;
    let Group { operator, direction, month, lacks } = group;
    let lacks = given(lacks);
    let group = list_unrated::Group { operator: &operator, direction, month, lacks: lacks.as_deref() };
    Ok(Json(list_unrated::records(&app, group, after, limit).await?.into()))
}

/// Explain a call's price.
#[utoipa::path(
    get, path = "/api/v1/cdrs/{id}/price", tag = "Statements", params(("id" = Uuid, Path, description = "The record's id.")),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The tariff's version and row, and the arithmetic.", body = Explanation)),
)]
pub async fn call_price(State(app): State<App>, Path(id): Path<Uuid>) -> ApiResult<Json<Explanation>> {
    explain_price::run(&app, id).await?.map(Json).ok_or_else(|| calls::unknown(id))
}
